"""The equations that are solved: their strain in UFL, affine fields, null modes and bounds."""

from ..case import Case
from .conduction import Conduction
from .elasticity import Elasticity
from .flow import Flow
from .physics import Physics


def physics_of(case: Case, dimension: int) -> Physics:
    if case.physics == "conduction":
        return Conduction(dimension)
    if case.physics == "flow":
        return Flow(dimension)
    return Elasticity(dimension, plane=case.medium.plane or "strain")
