"""What fills the sample: a phase in each cell, and the modulus k of each phase."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints, Mask, slabs


@dataclass(frozen=True)
class Material:
    """The modulus of a cell is `moduli[labels]`. A continuous field has a phase for each cell.

    Whatever else comes to decide the response belongs here, and in `mapped`, `cut`, `only` and
    `digest`: nothing else copies a material.
    """

    labels: Ints  # voxels [x, y(, z)], with y upwards, or the cells of a mesh
    moduli: Floats  # (phases,) or (phases, loads, loads); every phase occurs or may occur
    names: tuple[str, ...] = ()  # of the phases, as the user knows them; none for a field

    @classmethod
    def uniform(cls, shape: tuple[int, ...]) -> Self:
        """With k = 1."""
        return cls(np.broadcast_to(np.uint8(0), shape), np.ones(1))

    @property
    def is_scalar(self) -> bool:
        return self.moduli.ndim == 1

    @cached_property
    def is_diagonal(self) -> bool:
        return self.is_scalar or not (self.moduli * (1 - np.eye(self.moduli.shape[1]))).any()

    def matrices(self, loads: int) -> Floats:
        """(phases, loads, loads), also for numbers."""
        return self.moduli[:, None, None] * np.eye(loads) if self.is_scalar else self.moduli

    @cached_property
    def magnitudes(self) -> Floats:
        """One number for each phase: k, or the mean of its eigenvalues."""
        k = self.moduli
        return k if self.is_scalar else np.trace(k, axis1=1, axis2=2) / k.shape[1]

    @cached_property
    def extremes(self) -> Floats:
        """The least and the greatest eigenvalue of each phase: (phases, 2)."""
        if self.is_scalar:
            return np.broadcast_to(self.moduli[:, None], (len(self.moduli), 2))
        return np.linalg.eigvalsh(self.moduli)[:, [0, -1]]

    @cached_property
    def counts(self) -> Ints:
        """Of the cells of each phase."""
        phases = len(self.moduli)
        parts = (self.labels[at].ravel() for at in slabs(self.labels.shape, max(2**18, phases)))
        return sum((np.bincount(x, minlength=phases) for x in parts), np.zeros(phases, int))

    @property
    def has_pores(self) -> bool:
        return not self.magnitudes.all()

    @cached_property
    def contrast(self) -> float:
        """The ratio of the extreme moduli above zero."""
        k = self.extremes
        return float(k.max() / k[k > 0].min()) if k.any() else 1.0

    @cached_property
    def unit(self) -> float:
        """The geometric mean of those extremes: the unit in which the solvers work."""
        k = self.extremes
        return float(np.sqrt(k.max()) * np.sqrt(k[k > 0].min())) if k.any() else 1.0

    def means(self, fractions: Floats, loads: int) -> Floats:
        """The mean of k⁻¹ and of k, (2, loads, loads), from which Wiener's bounds follow."""
        k, shares = self.moduli[fractions > 0], fractions[fractions > 0]
        if self.is_scalar:
            with np.errstate(divide="ignore"):
                return np.array([np.diag([shares @ x] * loads) for x in (1 / k, k)])
        insulates = not k.any(axis=(1, 2)).all()
        compliance = np.diag([np.inf] * loads) if insulates else np.linalg.inv(k).T @ shares
        return np.array([compliance, k.T @ shares])

    def log_means(self, weights: Sequence[Floats]) -> Floats:
        """`sums` of log k. Pores count as k = 1."""
        return self.sums(np.log(np.where(self.magnitudes > 0, self.magnitudes, 1)), weights)

    def sums(self, table: Floats, weights: Sequence[Floats]) -> Floats:
        """Of a number for each phase, under each product of one row of weights for each axis."""
        found = np.zeros([len(x) for x in weights])
        for at in slabs(self.labels.shape):
            part = table.take(self.labels[at])
            for factor in reversed([weights[0][:, at], *weights[1:]]):
                part = np.tensordot(factor, part, (1, -1))
            found += part
        return found

    def mapped(self, function: Callable[[Floats], Floats]) -> Self:
        return replace(self, moduli=function(self.moduli))

    def cut(self, box: tuple[slice, ...]) -> Self:
        """Some of the voxels, with only the phases that occur in them."""
        present, labels = np.unique(self.labels[box], return_inverse=True)
        names = tuple(self.names[label] for label in present) if self.names else ()
        labels = labels.astype(self.labels.dtype)
        return replace(self, labels=labels, moduli=self.moduli[present], names=names)

    def only(self, kept: Mask) -> Self:
        """With pores in place of the other cells. There must be a phase with k = 0."""
        pore = self.labels.dtype.type(np.flatnonzero(self.magnitudes == 0)[0])
        return replace(self, labels=np.where(kept, self.labels, pore))

    def digest(self) -> "hashlib._Hash":
        """Stored realizations carry it, so what it gives for an existing material must stay."""
        digest = hashlib.sha256(repr(self.labels.shape).encode())
        # In single precision, so that the last bit of another machine's FFT rarely matters.
        for array in np.frexp(self.moduli):
            digest.update(array.astype("<f4").tobytes())
        for at in slabs(self.labels.shape):
            digest.update(self.labels[at].astype("<u4").tobytes())
        return digest
