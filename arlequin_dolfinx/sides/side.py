"""One side of a run: a method, on the conductivities that make it primal or dual.

Conforming elements overestimate K. The dual underestimates it. In 2D it is Keller's duality: the
same method on k / det k, with the load turned by a right angle, gives K / det K. In 3D and with
pores it is a scheme that conserves flux: two-point on voxels, Crouzeix–Raviart on simplices.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from .. import tensors, windows
from ..arrays import Floats
from ..media.sample import Sample
from ..method import Estimate, Method, Record, Step


class Side:
    """A method, with the way from the user's conductivities to its own and back."""

    def __init__(self, build: Callable[[], Method], *, unit: float, turned: bool) -> None:
        self._build, self.unit, self.turned = build, unit, turned

    @cached_property
    def method(self) -> Method:
        """Built when first needed, so that one side's memory is free before the next starts."""
        return self._build()

    def release(self) -> None:
        vars(self).pop("method").system.close()

    def inward(self, k: Floats) -> Floats:
        """From scalars (n,) or tensors (…, d, d) in the user's unit."""
        k = k / self.unit
        if not self.turned:
            return k
        return 1 / k if k.ndim == 1 else tensors.turned(k)

    def outward(self, tensor: Floats) -> Floats:
        return self.unit * tensors.symmetric(tensors.turned(tensor) if self.turned else tensor)

    def measure(self, sample: Sample) -> Record:
        return self.method.measure(
            replace(sample, conductivities=self.inward(sample.conductivities))
        )

    def estimate(self, record: Record, start: Floats | None = None) -> Estimate:
        found = self.method.estimate(record, None if start is None else self.inward(start))
        history = tuple(Step(self.outward(step.tensor), step.misfit) for step in found.history)
        return replace(found, tensor=self.outward(found.tensor), history=history)

    def local(self, record: Record) -> tuple[Floats, Floats]:
        """The filtered tensor and the draws of its error, in the user's unit."""
        tensor, errors = windows.filtered(record["local"])
        tensor_out, step = self.outward(tensor), 1e-6
        return tensor_out, (self.outward(tensor + step * errors) - tensor_out) / step
