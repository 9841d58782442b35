"""The record of `tortuosity`."""

from dataclasses import dataclass

from ..base.arrays import Floats
from ..base.files import MARK
from .report import Report
from .result import SCHEMA, Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Tortuosity(Report):
    """The attributes are the JSON keys. Arrays go by axis, with NaN where no pore spans it."""

    schema: int = SCHEMA
    about: str = MARK
    porosity: float
    connected: Floats  # the share of the pores that is joined to both faces across the axis
    tortuosity: Floats  # the factor τ = porosity / diffusivity
    uncertainty: Floats  # of τ, meant to hold 95 times in 100; NaN also where not estimated
    diffusivity: Floats  # effective, over that in free space; 0 where no pore spans
    macmullin: Floats  # τ / porosity
    finite_volume: Floats  # the τ that TauFactor computes; NaN on a mesh
    reason: str  # why the two differ
    converged: bool
    warnings: list[str]
    result: Result  # with k = 1 in the pores
