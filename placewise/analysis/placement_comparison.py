"""`compare` for placements."""

from typing import Any

from placewise.analysis.comparison import Comparison
from placewise.analysis.frontier import frontier as trace_frontier
from placewise.analysis.study import Study, standings
from placewise.errors import InputError
from placewise.problems.placement import PlacementData

RIVALS = ("random", "greedy", "derandomized", "positive", "local", "anneal", "dp", "ptas", "sdp", "milp")


def compare_placement(problem: PlacementData, study: Study, frontier: bool = False) -> Comparison:
    if frontier and problem.objective.is_demand:
        raise InputError(
            f"frontier needs an objective with a range of values, and {problem.objective.name} has none. Use sum."
        )
    reference, _ = study.solve(problem, 0.25 if frontier else 0.5)
    figures: dict[str, Any] = {
        key: reference.metrics[key] for key in ("conflict", "relaxation") if key in reference.metrics
    }
    if frontier:
        figures["frontier"] = trace_frontier(problem, study, reference, 0.85)
    results = [reference, *study.rivals(problem, RIVALS, 1.0)]
    rows, best, bound = standings(results)
    proven = any(result.status in ("optimal", "infeasible") for result in results)
    return Comparison(
        result=reference,
        methods=rows,
        proven=proven and all(point["status"] == "optimal" for point in figures.get("frontier", [])),
        figures={"best": best, "bound": bound, **figures},
        interrupted=study.interrupted,
    )
