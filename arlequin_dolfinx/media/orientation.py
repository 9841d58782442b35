"""Transversely isotropic phases with a local axis n: k = across I + (along − across) n nᵀ."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Mask
from ..base.distributed import GlobalArray, own_slabs, sum_over_ranks


@dataclass(frozen=True)
class Orientation:
    """The local axis n in each voxel. A rotating phase's moduli are stored for n along x."""

    directions: GlobalArray  # (*voxels, d): unit vectors, and 0 in the phases that do not rotate
    turns: Mask  # (phases,): whether each phase rotates with n

    def turned(self, k: Floats, alignment: Floats) -> Floats:
        """Return each phase's moduli, given n nᵀ or its mean in that phase as `alignment`."""
        along, across = k[:, :1, :1], k[:, 1:2, 1:2]
        own = across * np.eye(k.shape[1]) + (along - across) * alignment
        return np.where(self.turns[:, None, None], own, k)

    def parts(self, k: Floats) -> tuple[Floats, Floats]:
        """Split each phase's k into a constant matrix and the coefficient of n nᵀ."""
        return self.turned(k, 0 * k), self.turns * (k[:, 0, 0] - k[:, 1, 1])

    def alignment(self, labels: GlobalArray) -> Floats:
        """Return the orientation tensor of each phase, which is the mean of n nᵀ. Collective."""
        d = labels.ndim
        sums = np.zeros((len(self.turns), d, d))
        for at in own_slabs(labels):
            own, n = labels[at].ravel().astype(np.intp), self.directions[at].reshape(-1, d).T
            for i, j in zip(*np.triu_indices(d), strict=True):
                sums[:, j, i] = sums[:, i, j] = sums[:, i, j] + np.bincount(
                    own, n[i] * n[j], len(sums)
                )
        sums = sum_over_ranks(labels, sums)
        counts = np.trace(sums, axis1=1, axis2=2)[:, None, None]
        return np.where(counts > 0, sums / np.maximum(counts, 0.5), np.eye(d) / d)

    def bends(self, layers: slice, axis: int) -> Floats:
        """Return the squared sine of the angle between neighbours along `axis`, in these layers.

        It is 0 where either of the two has no direction.
        """
        n = np.moveaxis(self.directions[layers], axis, 0)
        has_one = np.einsum("...i,...i", n, n) > 0
        squares = (has_one[1:] & has_one[:-1]) - np.einsum("...i,...i", n[1:], n[:-1]) ** 2
        return np.moveaxis(squares * (squares > 1e-12), 0, axis)
