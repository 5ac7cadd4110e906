"""`solve`, `check`, `formulate` and `export`, for every kind of problem."""

import os
from pathlib import Path
from typing import Any

from placewise.arrays import Ints
from placewise.driver import Watcher, drive
from placewise.errors import InputError
from placewise.families import data_of, family_of, load
from placewise.io.writing import replacing
from placewise.options import Options
from placewise.problems.table import Table
from placewise.result import Check, Result


def solve(
    problem: Any,
    *,
    method: str = "auto",
    solver: str = "auto",
    time_limit: float = 60,
    gap: float = 0,
    threads: int | None = None,
    seed: int = 0,
    start: Any = None,
    epsilon: float = 0.5,
    memory_limit: float = 2,
    decline_zero: bool = False,
    progress: Watcher = None,
) -> Result:
    """Find the best assignment that the method can within the time limit, with a proven bound.

    Ctrl-C returns the best so far, with `result.stopped == "interrupt"`.

    Args:
        method: `auto`, or one method by name.
        solver: `auto`, an engine's name, or `pyomo:NAME`.
        time_limit: Seconds.
        gap: Stop once the relative gap to the bound is this small.
        threads: How many cores to use; all of them by default.
        seed: Seeds every random choice.
        start: An assignment to start from, in any form that `check` takes.
        epsilon: `ptas` reaches at least 1 - epsilon of the optimum.
        memory_limit: The gigabytes that a dynamic programme may use.
        decline_zero: In the lottery, whether agents turn down an item that is worth nothing to them.
        progress: Called about ten times a second with a tuple (seconds, value, bound, gap).
    """
    data = data_of(problem)
    family_of(data).require_extras(decline_zero=decline_zero)
    options = Options(method, solver, time_limit, gap, threads, seed, decline_zero, epsilon, memory_limit)
    return drive(data, options, None if start is None else _start(data, start), progress)[0]


def check(problem: Any, assignment: Any) -> Check:
    """Verify and score an assignment: a mapping, a DataFrame of two columns, or a `Result`."""
    data = data_of(problem)
    checker = load(family_of(data).checker)(data)
    solution, broken = _read(checker, assignment, "assignment")
    if broken:
        return Check(problem=checker.name, valid=False, value=None, exact=None, violations=broken, metrics={})
    score, metrics = checker.score(solution), checker.metrics(solution)
    return Check(problem=checker.name, valid=True, value=score.value, exact=score.exact, violations=(), metrics=metrics)


def formulate(problem: Any) -> Any:
    """The problem as a Pyomo `ConcreteModel`, with positions, agents and items numbered in input order."""
    data = data_of(problem)
    return load(family_of(data).formulation)(data).model


def export(problem: Any, to: str | os.PathLike[str]) -> None:
    """Write the model to a file whose name ends in `.lp` or `.mps`."""
    path = Path(to)
    form = path.suffix.lower().removeprefix(".")
    if form not in ("lp", "mps"):
        raise InputError(f"{path}: cannot tell the format. End the name in .lp or .mps.")
    with replacing(path) as draft:
        formulate(problem).write(str(draft), format=form, io_options={"symbolic_solver_labels": True})


def _read(checker: Any, assignment: Any, source: str) -> tuple[Ints, tuple[str, ...]]:
    if isinstance(assignment, Result):
        assignment = assignment.assignment
    solution, broken = checker.read(Table.of(assignment, source, checker.columns))
    return solution, (*broken, *checker.violations(solution))


def _start(data: Any, start: Any) -> Ints:
    solution, broken = _read(load(family_of(data).checker)(data), start, "start")
    if broken:
        source = start.source if isinstance(start, Table) else "start"
        raise InputError(f"{source} is not a valid assignment: {broken[0]}. Correct it, or leave the start out.")
    return solution
