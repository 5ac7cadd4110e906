"""Sharing the cores between the search for better assignments and the search for a proof."""

from collections.abc import Callable
from functools import partial

import numpy as np

from placewise.run import Run

MOST_IMPROVERS = 3


def race(run: Run, improve: Callable[[np.random.Generator, float], None], prove: Callable[[int], None]) -> None:
    """Run `improve(random, until)` beside `prove(threads)`, or on one core before and after it."""
    lanes = run.options.lanes
    if run.over:
        return
    if lanes == 1:
        improve(run.random(1), min(run.after(0.3), run.after(0) + 10 * (run.after(0) - run.started)))
        prove(1)
        improve(run.random(2), run.deadline)
        return

    def prove_then_improve() -> None:
        prove(lanes - improvers)
        improve(run.random(lanes + 1), run.deadline)

    improvers = min(lanes // 2, MOST_IMPROVERS)
    run.together(prove_then_improve, *(partial(improve, run.random(1 + i), run.deadline) for i in range(improvers)))
