"""A linear or integer programme as plain arrays: the one form that every engine takes."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from placewise.arrays import Bools, Floats, Ints, owners


@dataclass(frozen=True, kw_only=True)
class Program:
    """Maximise `objective @ x + offset`, with `row_lower <= A @ x <= row_upper` and `lower <= x <= upper`.

    Every variable has finite bounds and every row has whole coefficients. A variable that is not marked
    `integer` can still be taken as whole without loss, which is how CP-SAT takes it.
    """

    objective: Floats
    offset: float = 0.0
    lower: Floats
    upper: Floats
    integer: Bools
    # A, as compressed sparse rows.
    indptr: Ints
    indices: Ints
    values: Floats
    row_lower: Floats
    row_upper: Floats
    # Where it is positive, every objective coefficient is a whole multiple of `step`.
    step: float = 0.0
    # Objective values closer than this need not be told apart.
    tolerance: float = 1e-6

    @staticmethod
    def of(matrix: Any, **parts: Any) -> "Program":
        """Build from a scipy sparse matrix."""
        rows = matrix.tocsr()
        return Program(indptr=rows.indptr, indices=rows.indices, values=rows.data.astype(float), **parts)

    @property
    def width(self) -> int:
        return len(self.objective)

    @property
    def height(self) -> int:
        return len(self.row_lower)

    def fixing(self, values: Floats) -> "Program":
        """The same programme with each variable fixed at its entry of `values`, unless that is NaN."""
        free = np.isnan(values)
        return replace(self, lower=np.where(free, self.lower, values), upper=np.where(free, self.upper, values))

    def round_down(self, bound: float) -> float:
        """Lower a bound to the nearest value that the objective can take, allowing for round-off."""
        if self.step == 0 or not math.isfinite(bound):
            return bound
        steps = (bound - self.offset) / self.step
        return self.offset + self.step * math.floor(steps + 1e-4 + 1e-9 * abs(steps))

    def certify(self, duals: Floats) -> tuple[float, Floats]:
        """A bound, and the reduced costs behind it, from any row multipliers at all.

        This is weak duality, so the bound holds however inexact the engine was or however early it stopped.
        """
        sides = np.where(duals > 0, self.row_upper, self.row_lower)
        usable = np.isfinite(sides) & np.isfinite(duals)
        duals, sides = np.where(usable, duals, 0.0), np.where(usable, sides, 0.0)
        reduced = self.objective - np.bincount(self.indices, self.values * duals[owners(self.indptr)], self.width)
        terms = np.concatenate([duals * sides, reduced * np.where(reduced > 0, self.upper, self.lower)])
        return self.offset + float(terms.sum() + 1e-14 * np.abs(terms).sum()), reduced
