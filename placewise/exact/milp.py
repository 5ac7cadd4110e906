"""Solving a formulation on an engine, warm-started from the run's best assignment."""

from collections.abc import Callable

from placewise.exact.stages import Stages
from placewise.models.formulation import PYOMO, Formulation
from placewise.run import Run
from placewise.solvers.session import Session


def solve_formulation(
    run: Run, build: Callable[[], Formulation], threads: int | None = None, *, in_stages: bool = False
) -> None:
    if run.over:
        return
    with PYOMO:
        formulation = build()
        program = formulation.compile(run.checker.tolerance)
    if program is None:
        run.prove(-float("inf"), "the model")
        return
    session = Session(run, "milp", threads, prefer=formulation.engine)
    if in_stages:
        Stages(run, session, formulation, program).solve()
    else:
        session.solve(
            program,
            start=None if run.best is None else formulation.encode(run.best),
            on_solution=lambda x: run.offer(formulation.decode(x), "milp"),
            on_bound=lambda bound: run.prove(bound, session.engine.name),
        )
    session.release()
