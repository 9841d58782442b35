"""What the driver asks of a way to find the effective tensor."""

from dataclasses import dataclass
from typing import Protocol

from .arrays import Floats
from .media.sample import Sample
from .solvers.system import FineSystem

# The small arrays that one sample yields. An ensemble is their mean over its realizations.
type Record = dict[str, Floats]


@dataclass(frozen=True)
class Step:
    tensor: Floats
    misfit: float


@dataclass(frozen=True)
class Estimate:
    tensor: Floats  # complete, also where the method does not identify an entry
    converged: bool = True
    iterations: int = 0
    history: tuple[Step, ...] = ()


@dataclass(frozen=True)
class Solution:
    """The fields of one load, as cell arrays on this rank, in the scaled units."""

    direction: Floats
    potential: Floats
    flux: Floats
    corrector: Floats
    multiplier: Floats | None = None
    coarse_potential: Floats | None = None  # on the coarse grid


class Method(Protocol):
    system: FineSystem

    def measure(self, sample: Sample) -> Record:
        """All the work on the fine mesh. The record includes `windows.moments`."""

    def estimate(self, record: Record, start: Floats | None = None) -> Estimate:
        """The tensor from a record, or from a mean of records."""

    def solutions(self, record: Record, tensor: Floats) -> list[Solution]:
        """The fields of the sample that was measured last."""

    def sensitivity(self) -> Floats:
        """∂K / ∂k(x) at a uniform medium, up to a factor, on an even grid: (d, d, *cells)."""
