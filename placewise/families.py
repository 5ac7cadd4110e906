"""The registry: for each kind of problem, its checker, its methods and its model.

Entries are import paths, so that a solve loads only the libraries that it uses.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from placewise.errors import InputError, UnsuitableError, unknown


def load(path: str) -> Callable[..., Any]:
    module, name = path.split(":")
    return getattr(import_module(f"placewise.{module}"), name)


@dataclass(frozen=True)
class Method:
    # A function of (problem data, run).
    path: str
    # The capability that it needs from the solver, if it uses one.
    needs: str | None = None


@dataclass(frozen=True)
class Family:
    name: str
    checker: str
    # Gives the run its first assignment and bound. It must be quick: the time limit cannot stop it.
    begin: str
    formulation: str
    compare: str
    methods: dict[str, Method]
    # Does what `begin` could not do quickly, before any method.
    prepare: str | None = None
    # The arguments of `solve` and `compare` that only this family takes.
    extras: tuple[str, ...] = ()

    def require_extras(self, **given: Any) -> None:
        for name, value in given.items():
            if value not in (None, False) and name not in self.extras:
                raise InputError(f"{name} is not for {self.name}. Leave it out.")

    def method(self, name: str) -> Method:
        if isinstance(name, str) and name in self.methods:
            return self.methods[name]
        if isinstance(name, str) and any(name in family.methods for family in FAMILIES.values()):
            raise UnsuitableError(f"The method {name} is not for {self.name}. Use one of: {', '.join(self.methods)}.")
        raise InputError(unknown("method", name, self.methods))


FAMILIES = {
    "PlacementData": Family(
        name="placements",
        checker="problems.placement_checker:PlacementChecker",
        begin="exact.placement_bounds:begin",
        formulation="models.placement:formulation",
        compare="analysis.placement_comparison:compare_placement",
        prepare="exact.placement_bounds:prepare",
        extras=("frontier", "prices", "notion"),
        methods={
            "auto": Method("exact.placement_search:auto", "milp"),
            "milp": Method("exact.placement_search:milp", "milp"),
            "dp": Method("exact.placement_search:dp"),
            "ptas": Method("exact.baker:ptas", "milp"),
            "sdp": Method("exact.sdp:sdp", "sdp"),
            "anneal": Method("heuristics.anneal:anneal"),
            "local": Method("heuristics.local:local"),
            "greedy": Method("heuristics.greedy:baseline"),
            "random": Method("heuristics.random:random"),
            "derandomized": Method("heuristics.derandomized:derandomized"),
            "positive": Method("exact.positive:positive"),
        },
    ),
    "GameData": Family(
        name="games",
        checker="problems.game_checker:GameChecker",
        begin="exact.game_bounds:begin",
        formulation="models.equilibrium:formulation",
        compare="analysis.game_comparison:compare_game",
        methods={
            "auto": Method("exact.game_search:auto", "milp"),
            "milp": Method("exact.game_search:milp", "milp"),
            "dp": Method("exact.tree_equilibria:solve_on_tree"),
            "dynamics": Method("heuristics.dynamics:dynamics"),
        },
    ),
    "QuotaData": Family(
        name="quota assignments",
        checker="problems.quota_checker:QuotaChecker",
        begin="exact.quota_bounds:begin",
        formulation="models.quota:formulation",
        compare="analysis.quota_comparison:compare_quota",
        extras=("sweep", "decline_zero"),
        methods={
            "auto": Method("exact.quota_search:auto", "milp"),
            "milp": Method("exact.quota_search:milp", "milp"),
            "flow": Method("exact.quota_search:min_cost_flow", "flow"),
            "half": Method("exact.quota_search:half", "lp"),
            "greedy": Method("heuristics.picking:greedy"),
            "lottery": Method("heuristics.picking:lottery"),
        },
    ),
}


def data_of(problem: Any) -> Any:
    """The checked data behind a public problem."""
    data = getattr(problem, "_data", None)
    if type(data).__name__ not in FAMILIES:
        raise InputError(
            f"Cannot use a {type(problem).__name__} as the problem. Give a Placement, a QuotaAssignment or a Game."
        )
    return data


def family_of(data: Any) -> Family:
    return FAMILIES[type(data).__name__]
