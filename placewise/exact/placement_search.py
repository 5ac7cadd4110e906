"""The exact methods for a placement: `milp`, and `auto`, which combines everything."""

from functools import partial

import numpy as np

from placewise.exact.cover_search import CoverSearch
from placewise.exact.lanes import race
from placewise.heuristics.anneal import anneal_best, keep_annealing
from placewise.heuristics.greedy import greedy
from placewise.heuristics.local import polish
from placewise.problems.placement import PlacementData
from placewise.run import Run


def milp(problem: PlacementData, run: Run) -> None:
    """The declarative model on one engine, with a greedy warm start unless a start was given."""
    if run.start is None:
        greedy(problem, run)
    _solve_model(problem, run, None)


def auto(problem: PlacementData, run: Run) -> None:
    if run.over:
        return
    search = CoverSearch(problem, run)
    random = run.random()
    search.anneal(random, 200, run.after(0.1))
    if run.value < search.covered:
        polish(problem, run)
        anneal_best(problem, run, random, 100, 0.6, run.after(0.1))

    def improve(random: np.random.Generator, until: float) -> None:
        # Where assignments fall short of what they cover, better covers are not what is missing.
        if run.value >= search.covered:
            search.keep_annealing(random, until)
        keep_annealing(problem, run, random, until)

    def prove(threads: int) -> None:
        search.prove(threads)
        if search.spent:
            _solve_model(problem, run, threads)

    race(run, improve, prove)


def _solve_model(problem: PlacementData, run: Run, threads: int | None) -> None:
    if run.over:
        return
    from placewise.exact.milp import solve_formulation
    from placewise.models.placement import formulation

    solve_formulation(run, partial(formulation, problem), threads)
