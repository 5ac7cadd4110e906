"""The placement problem: agents in groups take positions on a graph."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from placewise.arrays import Bools, Ints
from placewise.errors import require_switch
from placewise.problems.graph import Graph, as_graph
from placewise.problems.groups import group_sizes
from placewise.problems.labels import Labels, categories
from placewise.problems.table import Table
from placewise.problems.utilities import Utility, parse_utility

OCCUPANT_COLUMNS = ("position", "group")


@dataclass(frozen=True)
class Cohort:
    """Agents that nothing tells apart. `count` of them are to be placed; fixed ones come on top."""

    group: int
    count: int
    utility: Utility


@dataclass(frozen=True, eq=False)
class PlacementData:
    """A checked placement. Its solutions hold each position's cohort, or `vacant`."""

    graph: Graph
    groups: Labels
    cohorts: tuple[Cohort, ...]
    # The cohort of the fixed agent on each position, and -1 on a free one.
    fixed: Ints
    count_fixed: bool

    @property
    def vacant(self) -> int:
        return len(self.cohorts)

    @cached_property
    def free(self) -> Ints:
        return np.flatnonzero(self.fixed < 0)

    @cached_property
    def counted(self) -> Bools:
        """The positions whose occupants count towards the objective."""
        return (self.fixed < 0) | self.count_fixed

    @cached_property
    def counts(self) -> Ints:
        """How many free positions each cohort takes, and last how many stay vacant."""
        sizes = [cohort.count for cohort in self.cohorts]
        return np.array([*sizes, len(self.free) - sum(sizes)], dtype=np.int64)

    @cached_property
    def group_of(self) -> Ints:
        """Each cohort's group; for `vacant`, the number of groups."""
        return np.array([*(cohort.group for cohort in self.cohorts), len(self.groups)], dtype=np.int32)

    @cached_property
    def agents(self) -> int:
        """How many agents count towards the objective."""
        return int(self.counted.sum() - self.counts[-1])

    @property
    def is_integration(self) -> bool:
        return all(cohort.utility.name == "integration" for cohort in self.cohorts)

    def near(self, occupants: Ints) -> Ints:
        """For each position, its neighbours in each group, and last its vacant ones."""
        width = len(self.groups) + 1
        cells = self.graph.tails.astype(np.int64) * width + self.group_of[occupants][self.graph.indices]
        return np.bincount(cells, minlength=len(self.graph) * width).reshape(-1, width)

    def fill(self, occupants: Any) -> Ints:
        """The solution with these occupants on the free positions."""
        solution = self.fixed.copy()
        solution[self.free] = occupants
        return solution


class Placement:
    """Agents in groups, to be placed on the positions of a graph.

    Args:
        graph: A networkx graph, an adjacency matrix, a list of edges, `"grid:ROWSxCOLUMNS"`, or what
            `read_graph` returns.
        groups: How many agents of each group to place: a count, a share of the free positions such as
            `"10%"`, or `"rest"`. Left-over positions stay vacant.
        utility: What an agent values in its neighbours.
        fixed: Position to group, for agents that already live somewhere and never move.
        count_fixed: Whether the utility of fixed agents counts.
    """

    def __init__(
        self,
        graph: Any,
        groups: Mapping[Any, Any] | str,
        *,
        utility: str = "fraction",
        fixed: Any = None,
        count_fixed: bool = False,
    ) -> None:
        graph = as_graph(graph)
        settled = Table.of({} if fixed is None else fixed, "fixed", OCCUPANT_COLUMNS)
        settled, positions, column = occupied_positions(settled, graph)
        seen: set[int] = set()
        for row, position in enumerate(positions.tolist()):
            if position in seen:
                settled.fail(row, f"position '{graph.positions[position]}' is listed twice. Keep one row.")
            seen.add(position)
        sizes = group_sizes(groups, len(graph) - len(positions))
        names = categories("group", settled.column(column), sizes)
        occupants = np.full(len(graph), -1, dtype=np.int32)
        occupants[positions] = names.indices(settled, column)
        rule = parse_utility(utility)
        cohorts = tuple(Cohort(g, sizes.get(name, 0), rule) for g, name in enumerate(names.labels))
        require_switch("count_fixed", count_fixed)
        self._data = PlacementData(graph, names, cohorts, occupants, count_fixed)

    @property
    def positions(self) -> tuple[Hashable, ...]:
        return self._data.graph.positions.labels

    @property
    def groups(self) -> dict[Hashable, int]:
        """How many agents of each group are to be placed."""
        data = self._data
        sizes = np.bincount(data.group_of, data.counts, len(data.groups) + 1)
        return {name: int(size) for name, size in zip(data.groups.labels, sizes, strict=False)}

    def __repr__(self) -> str:
        return f"Placement({self._data.graph!r}, groups={self.groups!r})"


def occupied_positions(table: Table, graph: Graph) -> tuple[Table, Ints, int]:
    """Read a table of position,group: the table with any header settled, the positions, the other column."""
    table = table.headed(OCCUPANT_COLUMNS, lambda cell: graph.positions.find(cell) is not None)
    where, who = table.pair_columns(("position", "id"), ("person", "group"))
    return table, graph.positions.indices(table, where), who
