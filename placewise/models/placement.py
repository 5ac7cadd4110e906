"""Which formulation a placement gets."""

from placewise.models.formulation import Formulation
from placewise.models.integration import integration
from placewise.problems.placement import PlacementData


def formulation(problem: PlacementData) -> Formulation:
    return integration(problem)
