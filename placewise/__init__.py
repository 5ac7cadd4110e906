"""Assign people to places when the mix of people matters, with a proven bound on every answer.

The names in `__all__` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from placewise.analysis.compare import compare
    from placewise.analysis.comparison import Comparison
    from placewise.api import check, export, formulate, solve
    from placewise.errors import InputError
    from placewise.exact.sdp import sdp_ratio
    from placewise.harness.bench import bench, load_bench
    from placewise.io.results import load_result
    from placewise.result import Check, Result
    from placewise.statements.game import Game
    from placewise.statements.placement import Placement
    from placewise.statements.quota_assignment import QuotaAssignment

__version__ = "0.1.0"

__all__ = [
    "Check",
    "Comparison",
    "Game",
    "InputError",
    "Placement",
    "QuotaAssignment",
    "Result",
    "bench",
    "check",
    "compare",
    "export",
    "formulate",
    "load_bench",
    "load_result",
    "sdp_ratio",
    "solve",
]

# Loaded on first use, so that `placewise --help` and the engine process start without numba or Pyomo.
_HOMES = {
    "Check": "result",
    "Comparison": "analysis.comparison",
    "Game": "statements.game",
    "InputError": "errors",
    "Placement": "statements.placement",
    "QuotaAssignment": "statements.quota_assignment",
    "Result": "result",
    "bench": "harness.bench",
    "load_bench": "harness.bench",
    "check": "api",
    "compare": "analysis.compare",
    "export": "api",
    "formulate": "api",
    "load_result": "io.results",
    "sdp_ratio": "exact.sdp",
    "solve": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'placewise' has no attribute {name!r}")
    return getattr(import_module(f"placewise.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
