"""Integer programmes for integration. Neither needs a variable for each edge."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from placewise.models.formulation import Formulation
from placewise.models.occupancy import Occupancy
from placewise.problems.placement import PlacementData


def integration(problem: PlacementData) -> Formulation:
    model = pyo.ConcreteModel("integration")
    occupancy = Occupancy(problem, model)
    model.positions = pyo.Set(initialize=np.flatnonzero(problem.counted).tolist())
    model.integrated = pyo.Var(model.positions, domain=pyo.UnitInterval)
    model.total = pyo.Objective(expr=sum(model.integrated.values()), sense=pyo.maximize)
    closed = {v: [v, *problem.graph.neighbours(v)] for v in model.positions}
    if occupancy.binary and len(problem.groups) == 2 and all(occupancy.members):
        _two_groups(model, occupancy, closed)
    else:
        _any_groups(model, occupancy, closed)
    return occupancy.formulation(step=1)


def _two_groups(model: Any, occupancy: Occupancy, closed: dict[int, list[int]]) -> None:
    """With no vacancies, a position is integrated when its closed neighbourhood holds both groups."""
    minority = occupancy.problem.cohorts[occupancy.cohorts[0]].group
    minority_near = {v: occupancy.in_group(closed[v], minority) for v in model.positions}

    @model.Constraint(model.positions)
    def sees_minority(model: Any, v: int) -> Any:
        return model.integrated[v] <= minority_near[v]

    @model.Constraint(model.positions)
    def sees_majority(model: Any, v: int) -> Any:
        return model.integrated[v] + minority_near[v] <= len(closed[v])


def _any_groups(model: Any, occupancy: Occupancy, closed: dict[int, list[int]]) -> None:
    """An agent is integrated when no one group holds every agent of its closed neighbourhood."""
    model.groups = pyo.RangeSet(0, len(occupancy.problem.groups) - 1)

    @model.Constraint(model.positions)
    def is_occupied(model: Any, v: int) -> Any:
        return model.integrated[v] <= occupancy.occupied([v])

    @model.Constraint(model.positions, model.groups)
    def sees_another_group(model: Any, v: int, g: int) -> Any:
        return model.integrated[v] <= sum(occupancy.in_group(closed[v], h) for h in model.groups if h != g)
