"""Many solves under one time limit and one Ctrl-C."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from placewise.arrays import Ints
from placewise.driver import Watcher, drive
from placewise.errors import UnsuitableError
from placewise.options import Options
from placewise.result import Result
from placewise.run import Run


class Study:
    def __init__(self, options: Options, methods: Sequence[str] | None, progress: Watcher) -> None:
        self.options = options
        self.methods = methods
        self.progress = progress
        self.deadline = time.monotonic() + options.time_limit
        self.interrupted = False

    @property
    def over(self) -> bool:
        return self.interrupted or time.monotonic() >= self.deadline

    def solve(self, data: Any, share: float, method: str = "auto", start: Ints | None = None) -> tuple[Result, Run]:
        """Solve with a share of the time that is left."""
        seconds = 1e-3 if self.over else max(share * (self.deadline - time.monotonic()), 1e-3)
        result, run = drive(data, replace(self.options, method=method, time_limit=seconds), start, self.progress)
        self.interrupted |= result.stopped == "interrupt"
        return result, run

    def rivals(self, data: Any, default: Sequence[str], share: float) -> list[Result]:
        """Run each method but `auto` within a share of the time. By default, unsuitable ones are left out."""
        names = [name for name in dict.fromkeys(self.methods or default) if name != "auto"]
        end = time.monotonic() + share * (self.deadline - time.monotonic())
        results = []
        for done, name in enumerate(names):
            if self.over:
                break
            now = time.monotonic()
            try:
                part = max(end - now, 0) / max(self.deadline - now, 1e-9) / min(len(names) - done, 2)
                results.append(self.solve(data, part, name)[0])
            except UnsuitableError:
                if self.methods:
                    raise
        return results


def ratio(top: float | None, bottom: float | None) -> float | None:
    """A ratio of two totals. 0/0 is 1 and x/0 is infinite; with a negative total it means nothing."""
    if top is None or bottom is None:
        return None
    if top == bottom:
        return 1.0
    if top < 0 or bottom < 0:
        return None
    return top / bottom if bottom else float("inf")


def standings(results: Sequence[Result]) -> tuple[list[dict[str, Any]], float | None, float | None]:
    """Each method's row, the best value and the least bound. The bound is the value once that is proven."""
    best = max((result.value for result in results if result.value is not None), default=None)
    bound = min((result.bound for result in results if result.bound is not None), default=None)
    if best is not None and bound is not None and (bound < best or any(r.status == "optimal" for r in results)):
        bound = best
    rows = [
        {
            "method": result.method,
            "value": result.value,
            "ratio_low": ratio(result.value, bound),
            "ratio_high": ratio(result.value, best),
            "seconds": result.seconds,
        }
        for result in results
    ]
    return rows, best, bound
