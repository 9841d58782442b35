"""What is fitted: k̄ = Σ θ_a E_a, and the loads that identify it."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import Floats, Mask
from ..tensors import is_positive_definite


@dataclass(frozen=True)
class Unknowns:
    basis: Floats  # E_a: (parameters, d, d), symmetric and orthogonal to each other
    directions: Floats  # the imposed gradients: (d, loads)
    identified: Mask  # (d, d)

    def tensor(self, theta: Floats) -> Floats:
        return np.tensordot(theta, self.basis, 1)

    def nearest(self, tensor: Floats) -> Floats:
        """The θ whose tensor is closest, or the isotropic part if that one is not definite."""
        theta = np.tensordot(self.basis, tensor) / (self.basis**2).sum(axis=(1, 2))
        if is_positive_definite(self.tensor(theta)):
            return theta
        return (np.trace(self.basis, axis1=1, axis2=2) > 0) * abs(np.trace(tensor)) / len(tensor)


def main_axis(direction: Floats) -> int:
    """The axis along which a load runs, or runs most."""
    return int(np.abs(direction).argmax())


def unknowns(kind: str, direction: Floats) -> Unknowns:
    """A `tensor` takes d loads. A `scalar` or a `column` takes the one along `direction`.

    One load cannot see the rest of the tensor, so a column fit holds the diagonal uniform.
    """
    d, axis = len(direction), main_axis(direction)
    e = np.eye(d)
    pairs = {
        (i, j): np.outer(e[i], e[j]) + np.outer(e[j], e[i]) for i, j in combinations(range(d), 2)
    }
    everything = np.ones((d, d), dtype=bool)
    if kind == "tensor":
        return Unknowns(np.array([*map(np.diag, e), *pairs.values()]), e, everything)
    if kind == "scalar":
        return Unknowns(e[None], direction[:, None], everything)
    column = [pair for axes, pair in pairs.items() if axis in axes]
    return Unknowns(np.array([e, *column]), direction[:, None], e[axis][:, None] + e[axis] > 0)
