"""The summary of a comparison."""

from collections.abc import Mapping
from typing import Any

from placewise.report.summary import records
from placewise.report.text import number


def comparison_summary(
    problem: str, status: str, proven: bool, figures: Mapping[str, Any], methods: list[dict[str, Any]]
) -> str:
    if status == "infeasible":
        return f"{problem}: infeasible, proven"
    if proven:
        lines = [f"{problem}: the optimum is {number(figures['best'])}, proven"]
    else:
        lines = [f"{problem}: the optimum is from {number(figures['best'])} to {number(figures['bound'])}"]
    rows: list[Mapping[str, Any]] = [
        {
            "method": row["method"],
            "value": row["value"],
            "share_of_optimum": span(row["ratio_low"], row["ratio_high"]),
            "seconds": f"{row['seconds']:.2f}",
        }
        for row in methods
    ]
    return "\n".join(lines + records(rows))


def span(low: float | None, high: float | None) -> str:
    return number(low) if number(low) == number(high) else f"{number(low)} to {number(high)}"
