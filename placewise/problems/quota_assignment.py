"""The quota assignment problem: agents get items, within quotas on each group in each block."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from placewise.arrays import Ints
from placewise.problems.labels import Labels
from placewise.problems.pairs import Pairs
from placewise.problems.quotas import Quotas, Rule
from placewise.problems.roster import Category
from placewise.problems.table import Table

PAIR_COLUMNS = ("agent", "item")


@dataclass(frozen=True, eq=False)
class QuotaData:
    """A checked quota assignment. Its solutions hold each agent's item, or -1."""

    agents: Labels
    items: Labels
    capacities: Ints
    pairs: Pairs
    quotas: Quotas
    # The item that each agent is pinned to, or -1.
    pinned: Ints
    assign_all: bool
    # The attributes by which results are broken down.
    attributes: tuple[Category, ...]

    def with_rules(self, rules: Sequence[Rule]) -> "QuotaData":
        return replace(self, quotas=Quotas.of(rules, len(self.agents), len(self.items)))


def named_pairs(table: Table, agents: Labels, items: Labels) -> tuple[Table, Ints, Ints]:
    """Read a table of agent,item: the table with any header settled, its agents, and its items, -1 for a blank."""
    table = table.headed(PAIR_COLUMNS, lambda cell: agents.find(cell) is not None)
    who, what = table.pair_columns(("agent", "id"), ("item",))
    return table, agents.indices(table, who), items.indices(table, what, blanks=True)
