"""The exact checker of placements. Every reported value comes from here."""

from collections import Counter
from collections.abc import Hashable
from fractions import Fraction
from typing import Any

import numpy as np

from placewise.arrays import Ints, classes
from placewise.errors import counted
from placewise.problems.checker import Score
from placewise.problems.placement import OCCUPANT_COLUMNS, PlacementData, occupied_positions
from placewise.problems.table import Table


class PlacementChecker:
    def __init__(self, problem: PlacementData) -> None:
        self.problem = problem
        self.name = "integration" if problem.is_integration else "welfare"
        self.columns = OCCUPANT_COLUMNS

    @property
    def tolerance(self) -> float:
        return 1e-6

    def read(self, assignment: Table) -> tuple[Ints, list[str]]:
        """Fixed agents that the table leaves out are taken to be at home; a blank group is a vacancy."""
        problem = self.problem
        table, positions, column = occupied_positions(assignment, problem.graph)
        cohorts = problem.groups.indices(table, column, blanks=True)
        solution = problem.fill(problem.vacant)
        solution[positions] = np.where(cohorts < 0, problem.vacant, cohorts)
        twice = np.flatnonzero(np.bincount(positions) > 1)
        return solution, [f"position '{problem.graph.positions[v]}' is given more than once" for v in twice]

    def violations(self, solution: Ints) -> list[str]:
        problem = self.problem
        moved = np.flatnonzero((problem.fixed >= 0) & (solution != problem.fixed))
        broken = [
            f"position '{problem.graph.positions[v]}' belongs to a fixed agent of {self._name(problem.fixed[v])}"
            for v in moved
        ]
        placed = np.bincount(solution[problem.free], minlength=problem.vacant + 1)
        for k in np.flatnonzero(placed[:-1] != problem.counts[:-1]):
            have, want = counted(int(placed[k]), "position"), problem.counts[k]
            broken.append(f"{self._name(k)} takes {have} but should take {want:,}")
        return broken

    def profiles(self, solution: Ints) -> list[Counter[Fraction]]:
        """For each group, how many of its counted agents have each utility."""
        problem = self.problem
        where = np.flatnonzero(problem.counted & (solution != problem.vacant))
        near = problem.near(solution)[where]
        first, inverse = classes(solution[where], *near.T)
        profiles: list[Counter[Fraction]] = [Counter() for _ in range(len(problem.groups))]
        for row, agents in zip(first.tolist(), np.bincount(inverse).tolist(), strict=True):
            cohort = problem.cohorts[solution[where[row]]]
            around = near[row].tolist()
            profiles[cohort.group][cohort.utility.value(cohort.group, around[:-1], sum(around))] += agents
        return profiles

    def score(self, solution: Ints) -> Score:
        value = sum((_total(profile) for profile in self.profiles(solution)), Fraction(0))
        return Score(float(value), value, (value,))

    def assignment(self, solution: Ints) -> dict[Hashable, Hashable]:
        problem = self.problem
        names = [problem.groups[cohort.group] for cohort in problem.cohorts]
        pairs = zip(problem.graph.positions.labels, solution.tolist(), strict=True)
        return {position: names[k] for position, k in pairs if k != problem.vacant}

    def metrics(self, solution: Ints) -> dict[str, Any]:
        problem = self.problem
        groups = {}
        for name, profile in zip(problem.groups.labels, self.profiles(solution), strict=True):
            agents, total = profile.total(), _total(profile)
            groups[str(name)] = {
                "agents": agents,
                "utility": float(total),
                "mean_utility": float(total / agents) if agents else None,
            }
        return {
            "positions": len(problem.graph),
            "edges": len(problem.graph.indices) // 2,
            "agents": problem.agents,
            "fixed": len(problem.graph) - len(problem.free),
            "vacant": int(problem.counts[-1]),
            "groups": groups,
        }

    def _name(self, cohort: Any) -> str:
        return f"group '{self.problem.groups[self.problem.cohorts[cohort].group]}'"


def _total(profile: Counter[Fraction]) -> Fraction:
    return sum((utility * agents for utility, agents in profile.items()), Fraction(0))
