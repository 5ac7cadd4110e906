"""Every built-in utility, defined once.

The checker and the models call a formula with fractions, and the heuristics compile the same function
with numba. So a formula uses arithmetic and indexing only, and calls no other function of ours.

A formula of `Sight.SIDES` takes (f, e, d, p): the neighbours in the agent's own group and in others,
the degree, and the parameters. It must be monotone in f and in e along any line, which puts its extremes
at the corners of the possible (f, e).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from typing import Any

from placewise.errors import InputError, unknown
from placewise.problems.numbers import rational


class Sight(IntEnum):
    """How much of its surroundings a utility looks at."""

    SIDES = 0


def fraction(f: Any, e: Any, d: Any, p: Any) -> Any:
    return f / (f + e) if f + e > 0 else 0


def integration(f: Any, e: Any, d: Any, p: Any) -> Any:
    return 1 if e > 0 else 0


@dataclass(frozen=True)
class Definition:
    formula: Callable[..., Any]
    parameters: tuple[str, ...] = ()
    sight: Sight = Sight.SIDES


UTILITIES = {"fraction": Definition(fraction), "integration": Definition(integration)}


@dataclass(frozen=True)
class Utility:
    """A definition with its parameters filled in, for agents of one group."""

    name: str
    formula: Callable[..., Any]
    sight: Sight
    data: tuple[Fraction, ...] = ()

    def value(self, own: int, near: Sequence[int], degree: int) -> Fraction:
        """The utility of an agent of group `own` that has `near[g]` neighbours of each group g."""
        f = near[own]
        return Fraction(self.formula(Fraction(f), Fraction(sum(near) - f), Fraction(degree), self.data))


def parse_utility(text: str) -> Utility:
    name, _, given = (part.strip() for part in str(text).partition(":"))
    name = name.lower()
    if name not in UTILITIES:
        raise InputError(f"utility: {unknown('utility', name, UTILITIES)}")
    definition = UTILITIES[name]
    numbers = [rational(each) for each in given.split(",")] if given else []
    data = tuple(each for each in numbers if each is not None)
    if not len(data) == len(numbers) == len(definition.parameters):
        form = f"{name}:{','.join(definition.parameters)}".removesuffix(":")
        raise InputError(f"utility: cannot read '{text}'. Write {form}.")
    return Utility(name, definition.formula, definition.sight, data)
