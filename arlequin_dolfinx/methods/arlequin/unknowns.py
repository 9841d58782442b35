"""What is fitted: k̄ = Σ θ_a E_a, and the loads that identify it."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...base.arrays import Floats, Mask
from ...base.tensors import is_positive_definite


@dataclass(frozen=True)
class Unknowns:
    basis: Floats  # E_a: (parameters, loads, loads), symmetric and orthogonal to each other
    directions: Floats  # the imposed mean strains, as columns
    identified: Mask  # (loads, loads)

    def tensor(self, theta: Floats) -> Floats:
        return np.tensordot(theta, self.basis, 1)

    def nearest(self, tensor: Floats) -> Floats:
        """The θ whose tensor is closest, or the isotropic part if that one is not definite."""
        theta = np.tensordot(self.basis, tensor) / (self.basis**2).sum(axis=(1, 2))
        if is_positive_definite(self.tensor(theta)):
            return theta
        return (np.trace(self.basis, axis1=1, axis2=2) > 0) * abs(np.trace(tensor)) / len(tensor)


def main_load(direction: Floats) -> int:
    """The unit strain that a mean strain is nearest to."""
    return int(np.abs(direction).argmax())


def unknowns(kind: str, direction: Floats) -> Unknowns:
    """Choose the parameters and the loads of a fit of this kind.

    A `tensor` is fitted to all the unit strains, and a `scalar` or a `column` to `direction` alone.
    One load does not determine the rest of the tensor, so a column fit keeps the diagonal entries
    equal.
    """
    count, load = len(direction), main_load(direction)
    e = np.eye(count)
    pairs = {
        (i, j): np.outer(e[i], e[j]) + np.outer(e[j], e[i])
        for i, j in combinations(range(count), 2)
    }
    everything = np.ones((count, count), dtype=bool)
    if kind == "tensor":
        return Unknowns(np.array([*map(np.diag, e), *pairs.values()]), e, everything)
    if kind == "scalar":
        return Unknowns(e[None], direction[:, None], everything)
    column = [pair for entry, pair in pairs.items() if load in entry]
    return Unknowns(np.array([e, *column]), direction[:, None], e[load][:, None] + e[load] > 0)
