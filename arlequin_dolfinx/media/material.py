"""What fills the sample: a phase in each cell, and the modulus k of each phase."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints, Mask, slabs
from .contacts import Contacts
from .orientation import Orientation
from .solids import Solids

FEW_VALUES = 8

# Takes some cells from an array that is laid out as the labels are.
type Pick = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Material:
    """The modulus of a cell is `moduli[labels]`, turned by its `orientation` if there is one.

    A continuous field has a phase for each cell, or for each grey level.

    Whatever else comes to decide the response belongs here, and in `mapped`, `cut`, `only` and
    `digest`: nothing else copies a material.
    """

    labels: Ints  # voxels [x, y(, z)], with y upwards, or the cells of a mesh
    moduli: Floats  # (phases,) or (phases, loads, loads); every phase occurs or may occur
    names: tuple[str, ...] = ()  # of the phases, as the user knows them; none for a field
    contacts: Contacts | None = None
    orientation: Orientation | None = None
    solids: Solids | None = None

    @classmethod
    def uniform(cls, shape: tuple[int, ...]) -> Self:
        """With k = 1."""
        return cls(np.broadcast_to(np.uint8(0), shape), np.ones(1))

    @property
    def is_scalar(self) -> bool:
        return self.moduli.ndim == 1

    @property
    def is_field(self) -> bool:
        """Whether k varies continuously. A few values without names are phases all the same."""
        return not self.names and len(self.moduli) > FEW_VALUES

    @cached_property
    def is_diagonal(self) -> bool:
        if self.orientation is not None:
            return False
        return self.is_scalar or not (self.moduli * (1 - np.eye(self.moduli.shape[1]))).any()

    def matrices(self, loads: int) -> Floats:
        """The mean k of each phase: (phases, loads, loads), also for numbers."""
        k = self.moduli
        return k[:, None, None] * np.eye(loads) if self.is_scalar else self._averaged(k)

    def in_cells(self, pick: Pick) -> Floats:
        """Their moduli."""
        labels = pick(self.labels)
        if self.orientation is None:
            return self.moduli.take(labels, axis=0)
        (fixed, excess), n = self.orientation.parts(self.moduli), pick(self.orientation.directions)
        k = fixed.take(labels, axis=0)
        k += np.einsum("...i,...j->...ij", excess.take(labels)[..., None] * n, n)
        return k

    @cached_property
    def screening(self) -> Floats:
        """The factor by which its contacts lower the k of each phase, if it is in round grains."""
        if self.contacts is None:
            return np.broadcast_to(1.0, len(self.moduli))
        return 1 / (1 + self.magnitudes * (self.contacts.exposure @ (1 / self.contacts.films)))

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
        k = self._range
        return float(k.max() / k[k > 0].min()) if k.any() else 1.0

    @cached_property
    def anisotropy(self) -> float:
        """The greatest ratio within a phase. That of a solid grows without end as ν nears ½."""
        low, high = self.extremes[self.extremes[:, 0] > 0].T
        return float((high / low).max(initial=1))

    @cached_property
    def unit(self) -> float:
        """The geometric mean of those extremes: the unit in which the solvers work."""
        k = self._range
        return float(np.sqrt(k.max()) * np.sqrt(k[k > 0].min())) if k.any() else 1.0

    @property
    def barriers(self) -> Floats:
        """The k of the contacts' films, but for those that conduct better than any phase."""
        films = np.zeros(0) if self.contacts is None else self.contacts.films
        return films[films < self.magnitudes.max()] if len(films) else films

    def means(self, fractions: Floats, loads: int) -> Floats:
        """The mean of k⁻¹ and of k, (2, loads, loads), from which Wiener's bounds follow.

        With contacts the former bounds nothing, and is infinite as it is with pores.
        """
        kept, shares = fractions > 0, fractions[fractions > 0]
        compliance = np.diag([np.inf] * loads)
        is_bounded = self.contacts is None and self.magnitudes[kept].all()
        if self.is_scalar:
            k = self.moduli[kept]
            compliance = np.diag([shares @ (1 / k)] * loads) if is_bounded else compliance
            return np.array([compliance, np.diag([shares @ k] * loads)])
        if is_bounded:
            inverses = np.linalg.inv(np.where(kept[:, None, None], self.moduli, np.eye(loads)))
            compliance = self._averaged(inverses)[kept].T @ shares
        return np.array([compliance, self.matrices(loads)[kept].T @ shares])

    def log_means(self, weights: Sequence[Floats]) -> Floats:
        """`sums` of log k. Pores count as k = 1."""
        sizes = self.magnitudes * self.screening
        return self.sums(np.log(np.where(sizes > 0, sizes, 1)), weights)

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
        """The function takes numbers (n,) or matrices, and must not depend on their axes."""
        contacts = self.contacts and replace(self.contacts, films=function(self.contacts.films))
        return replace(self, moduli=function(self.moduli), contacts=contacts)

    def wrapped(self, axes: tuple[int, ...]) -> Self:
        """With the facing faces across these axes in touch."""
        return replace(self, contacts=replace(self.contacts, wraps=axes)) if self.contacts else self

    def cut(self, box: tuple[slice, ...]) -> Self:
        """Some of the voxels, with only the phases that occur in them."""
        present, labels = np.unique(self.labels[box], return_inverse=True)
        names = tuple(self.names[label] for label in present) if self.names else ()
        labels = labels.astype(self.labels.dtype)
        contacts, turning = self.contacts and self.contacts.cut(present), None
        if self.orientation is not None and self.orientation.turns[present].any():
            turning = Orientation(self.orientation.directions[box], self.orientation.turns[present])
        solids = self.solids and self.solids.cut(present)
        return type(self)(labels, self.moduli[present], names, contacts, turning, solids)

    def rearranged(self, pick: Pick) -> Self:
        """With other cells and the same phases."""
        turning, contacts = self.orientation, self.contacts
        return replace(
            self,
            labels=pick(self.labels),
            contacts=contacts and contacts.cut(np.arange(len(self.moduli))),
            orientation=turning and replace(turning, directions=pick(turning.directions)),
        )

    def only(self, kept: Mask) -> Self:
        """With pores in place of the other cells. There must be a phase with k = 0."""
        pore = self.labels.dtype.type(np.flatnonzero(self.magnitudes == 0)[0])
        contacts = self.contacts and self.contacts.of_part(self.labels)
        return replace(self, labels=np.where(kept, self.labels, pore), contacts=contacts)

    def digest(self) -> "hashlib._Hash":
        """Stored realizations carry it, so what it gives for an existing material must stay."""
        digest = hashlib.sha256(repr(self.labels.shape).encode())
        # In single precision, so that the last bit of another machine's FFT rarely matters.
        for array in np.frexp(self.moduli):
            digest.update(array.astype("<f4").tobytes())
        for at in slabs(self.labels.shape):
            digest.update(self.labels[at].astype("<u4").tobytes())
        if (contacts := self.contacts) is not None:
            for array in (*np.frexp(contacts.films), contacts.kinds, contacts.table):
                digest.update(array.astype("<f4").tobytes())
            digest.update(bytes([contacts.smooth]))
        if self.orientation is not None:
            digest.update(self.orientation.turns.tobytes())
            for at in slabs(self.labels.shape):
                digest.update(self.orientation.directions[at].astype("<f4").tobytes())
        if self.solids is not None and self.solids.expansions is not None:
            for array in np.frexp(self.solids.expansions):
                digest.update(array.astype("<f4").tobytes())
        return digest

    @cached_property
    def _range(self) -> Floats:
        return np.append(self.extremes, self.barriers) if self.contacts else self.extremes

    @cached_property
    def _alignment(self) -> Floats:
        assert self.orientation is not None
        return self.orientation.alignment(self.labels)

    def _averaged(self, k: Floats) -> Floats:
        """Matrices of the phases, each over the directions that it has."""
        return k if self.orientation is None else self.orientation.turned(k, self._alignment)
