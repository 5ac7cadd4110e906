"""The short summary of a result or a check."""

from collections.abc import Mapping
from typing import Any

from placewise.report.text import number, percent, safe, table

_STOPS = {"time_limit": "stopped at the time limit", "gap": "stopped at the gap asked for", "interrupt": "interrupted"}


def result_summary(result: Mapping[str, Any]) -> str:
    how = [f"method {result['method']}", f"{result['seconds']:.2f} s"]
    if result["solver"]:
        how.insert(1, f"solver {result['solver']}")
    if result["stopped"]:
        how.append(_STOPS[result["stopped"]])
    lines = [f"{result['problem']}: {_verdict(result)}", ", ".join(how)]
    lines += [safe(note) for note in result["notes"]]
    return "\n".join(lines + _details(result["metrics"]))


def check_summary(check: Mapping[str, Any]) -> str:
    if check["valid"]:
        return "\n".join([f"{check['problem']}: valid, worth {_value(check)}", *_details(check["metrics"])])
    broken = table(["It breaks these rules:"], [[f"- {each}"] for each in check["violations"]])
    return "\n".join([f"{check['problem']}: not valid", *broken])


def records(rows: list[Mapping[str, Any]]) -> list[str]:
    """Records with the same keys as a table, after a blank line."""
    if not rows:
        return []
    return ["", *table([key.replace("_", " ") for key in rows[0]], [list(row.values()) for row in rows])]


def _verdict(result: Mapping[str, Any]) -> str:
    match result["status"]:
        case "optimal":
            return f"{_value(result)}, proven optimal"
        case "feasible":
            limit = f"nothing can beat {number(result['bound'])} (gap {percent(result['gap'])})"
            return f"{_value(result)}, feasible; {limit}"
        case "infeasible":
            return "infeasible, proven"
    return "unknown; no assignment was found, and none was ruled out"


def _value(result: Mapping[str, Any]) -> str:
    exact = result["exact"]
    if exact is not None and 1 < exact.denominator < 10_000:
        return f"{number(result['value'])} ({exact})"
    return number(result["value"])


def _details(metrics: Mapping[str, Any]) -> list[str]:
    return records([{"group": name, **figures} for name, figures in metrics.get("groups", {}).items()])
