"""Phases whose k turns with a direction n in each voxel: k = across I + (along − across) n nᵀ."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints, Mask, slabs


@dataclass(frozen=True)
class Orientation:
    """The moduli of a phase that `turns` are those that it has where n is along x."""

    directions: Floats  # (*voxels, d): unit vectors, with 0 in the phases that do not turn
    turns: Mask  # (phases,)

    def turned(self, k: Floats, alignment: Floats) -> Floats:
        """The moduli of all phases, for this n nᵀ, or mean of it, in each."""
        along, across = k[:, :1, :1], k[:, 1:2, 1:2]
        own = across * np.eye(k.shape[1]) + (along - across) * alignment
        return np.where(self.turns[:, None, None], own, k)

    def parts(self, k: Floats) -> tuple[Floats, Floats]:
        """For each phase: the matrix that is fixed, and the factor of n nᵀ."""
        return self.turned(k, 0 * k), self.turns * (k[:, 0, 0] - k[:, 1, 1])

    def alignment(self, labels: Ints) -> Floats:
        """The mean of n nᵀ in each phase."""
        d = labels.ndim
        sums = np.zeros((len(self.turns), d, d))
        for at in slabs(labels.shape):
            own, n = labels[at].ravel().astype(np.intp), self.directions[at].reshape(-1, d).T
            for i, j in zip(*np.triu_indices(d), strict=True):
                sums[:, j, i] = sums[:, i, j] = sums[:, i, j] + np.bincount(
                    own, n[i] * n[j], len(sums)
                )
        counts = np.trace(sums, axis1=1, axis2=2)[:, None, None]
        return np.where(counts > 0, sums / np.maximum(counts, 0.5), np.eye(d) / d)

    def bends(self, box: tuple[slice, ...], axis: int) -> Floats:
        """The squared sine of the angle between each two neighbours that have a direction."""
        n = np.moveaxis(self.directions[box], axis, 0)
        has_one = np.einsum("...i,...i", n, n) > 0
        squares = (has_one[1:] & has_one[:-1]) - np.einsum("...i,...i", n[1:], n[:-1]) ** 2
        return np.moveaxis(squares * (squares > 1e-12), 0, axis)
