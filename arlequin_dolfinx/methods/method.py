"""What a study asks of a way to find the effective tensor."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from ..base.arrays import Floats
from ..media.sample import Sample

# The small arrays that one sample yields. An ensemble is their mean over its realizations.
type Record = dict[str, Floats]


@dataclass(frozen=True)
class Step:
    tensor: Floats
    misfit: float


@dataclass(frozen=True)
class MethodResult:
    tensor: Floats  # complete, also where the method does not identify an entry
    converged: bool = True
    iterations: int = 0
    history: tuple[Step, ...] = ()


@dataclass(frozen=True)
class LoadFields:
    """The fields of one load, as cell arrays on this rank, in the scaled units."""

    direction: Floats  # the mean strain
    potential: Floats
    flux: Floats
    corrector: Floats
    multiplier: Floats | None = None
    coarse_potential: Floats | None = None  # on the coarse grid


@dataclass(frozen=True)
class Measurement:
    """One sample, solved."""

    record: Record  # it includes `filters.moments`, as "local"
    estimate: Callable[[], MethodResult]  # from this sample alone
    fields: Callable[[Floats], Iterator[LoadFields]]  # at a given effective tensor


class Method(Protocol):
    def measure(self, sample: Sample, *, fields: bool) -> AbstractContextManager[Measurement]:
        """All the work on the fine mesh. The record outlives the block, and nothing else does."""

    def estimate(self, record: Record, start: Floats | None = None) -> MethodResult:
        """The tensor from a record, or from a mean of records."""

    def sensitivity(self) -> Floats:
        """∂K / ∂k(x) of a uniform medium, up to a factor, on a grid: (loads, loads, *cells)."""
