"""`compare` for placements."""

from placewise.analysis.comparison import Comparison
from placewise.analysis.study import Study, standings
from placewise.problems.placement import PlacementData

RIVALS = ("random", "greedy", "local", "anneal", "milp")


def compare_placement(problem: PlacementData, study: Study) -> Comparison:
    reference, _ = study.solve(problem, 0.5)
    results = [reference, *study.rivals(problem, RIVALS, 1.0)]
    rows, best, bound = standings(results)
    return Comparison(
        result=reference,
        methods=rows,
        proven=any(result.status in ("optimal", "infeasible") for result in results),
        figures={"best": best, "bound": bound},
        interrupted=study.interrupted,
    )
