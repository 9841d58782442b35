"""One side of a run: a method, with the way from the user's moduli to its own and back."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property

from ...base.arrays import Floats
from ...base.tensors import symmetric
from ...engines.engine import Engine
from ...media.sample import Sample
from ...methods import filters
from ...methods.method import Estimate, Measurement, Method, Record, Step
from ...physics.physics import Physics


@dataclass(frozen=True)
class Scale:
    """The solvers work in a `unit` near the moduli, and a dual side may turn them."""

    physics: Physics
    unit: float
    turned: bool

    def inward(self, k: Floats) -> Floats:
        """Of numbers (n,) or matrices (…, loads, loads)."""
        return self._turn(k / self.unit)

    def sample(self, sample: Sample) -> Sample:
        return replace(sample, material=sample.material.scaled(self.unit).mapped(self._turn))

    def outward(self, tensor: Floats) -> Floats:
        return self.unit * symmetric(self._turn(tensor))

    def estimate(self, found: Estimate) -> Estimate:
        history = tuple(Step(self.outward(step.tensor), step.misfit) for step in found.history)
        return replace(found, tensor=self.outward(found.tensor), history=history)

    def local(self, record: Record) -> tuple[Floats, Floats]:
        """The filtered tensor and the draws of its error, in the user's unit."""
        tensor, errors = filters.filtered(record["local"])
        tensor_out, step = self.outward(tensor), 1e-6
        return tensor_out, (self.outward(tensor + step * errors) - tensor_out) / step

    def _turn(self, k: Floats) -> Floats:
        return self.physics.turned(k) if self.turned else k


@dataclass(frozen=True)
class Side:
    engine: Engine
    scale: Scale
    build: Callable[[], Method]

    @cached_property
    def method(self) -> Method:
        """Built when first needed, so that one side's memory is free before the next starts."""
        with self.engine.log.clock("mesh"):
            return self.build()

    def release(self) -> None:
        vars(self).pop("method", None)

    def measure(
        self, sample: Sample, *, fields: bool = False
    ) -> AbstractContextManager[Measurement]:
        return self.method.measure(self.scale.sample(sample), fields=fields)

    def estimate(self, record: Record, start: Floats | None = None) -> Estimate:
        near = None if start is None else self.scale.inward(start)
        return self.scale.estimate(self.method.estimate(record, near))
