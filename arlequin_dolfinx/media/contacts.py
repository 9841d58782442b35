"""Contact resistance: across an interface the potential jumps by R times the normal flux."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.distributed import HALO, GlobalArray, comm_of, own_layers
from . import staircase

FULL = 255  # a face's area correction is stored as an integer, and this value stands for 1
# The ghost layers that let a rank find the normals of all faces within `HALO` of its slab alone.
HALO_FOR_NORMALS = HALO + staircase.REACH + 1
_CODING = Lock()  # lets one thread compute the face codes while the others wait


def thickness(extent: Sequence[float] | Floats, shape: tuple[int, ...]) -> float:
    """Return the approximate size of a cell, for a box whose labels have this shape."""
    return float(
        np.divide(extent, shape if len(shape) > 1 else shape[0] ** (1 / len(extent))).max()
    )


@dataclass(frozen=True)
class Contacts:
    """The contact resistances between the phases of a material.

    Each resistance R is stored as the conductivity `thickness` / R of an equivalent film. So it
    does not depend on the unit of length, and it scales as the moduli do.
    """

    films: Floats  # (contacts,): the conductivity of each equivalent film
    kinds: Ints  # (phases,): each phase's row in `table`
    table: Ints  # (kinds, kinds): 1 + the number of the contact, or 0 for a perfect one
    exposure: Floats  # (phases, contacts): the resistivity that a film of k = 1 adds to a phase
    smooth: bool = True  # whether the voxel faces approximate smooth interfaces
    wraps: tuple[int, ...] = ()  # the axes across which opposite faces of the sample touch
    whole: GlobalArray | None = None  # the labels before any were masked, which give the normals
    _codes: dict[tuple[int, ...], list[GlobalArray]] = field(
        default_factory=dict, compare=False, repr=False
    )

    def between(self, a: Ints, b: Ints) -> Ints:
        """The entry of the table for each pair of phases."""
        return self.table[self.kinds[a], self.kinds[b]] * (a != b)

    def cut(self, present: Ints) -> Self:
        """Return the contacts of a subsample, which holds only the phases `present`."""
        kinds, exposure = self.kinds[present], self.exposure[present]
        return replace(self, kinds=kinds, exposure=exposure, whole=None, _codes={})

    def with_thickness(self, factor: float) -> Self:
        """Return the same resistances for cells that are `factor` times as large."""
        return replace(self, films=factor * self.films, exposure=factor * self.exposure)

    def of_part(self, labels: GlobalArray) -> Self:
        """Remember `labels` before some cells become pores, so that the normals do not change."""
        return self if self.whole is not None else replace(self, whole=labels)

    def resistances(self, extent: Floats, shape: tuple[int, ...]) -> Floats:
        """R for each entry of the table, in the unit of this `extent` of the sample."""
        return np.r_[0, thickness(extent, shape) / self.films]

    def on_faces(self, labels: GlobalArray, extent: Floats) -> tuple[Floats, list[GlobalArray]]:
        """Return a table of resistances, and for each axis every voxel face's index into it.

        A resistance is R divided by the face's area correction (see `staircase`). The faces on the
        boundary are included. Across a periodic axis, each of the two gets half of the resistance.
        The indices are distributed as the labels are. It makes no MPI call, so threads may call it.
        """
        inverses = FULL / np.arange(FULL + 1).clip(1)
        table = np.multiply.outer(
            np.outer(self.resistances(extent, labels.shape), [1, 0.5]), inverses
        )
        with _CODING:
            if self.wraps not in self._codes:
                whole = labels if self.whole is None else self.whole
                self._codes[self.wraps] = self._coded(whole, extent, np.min_scalar_type(table.size))
        return table.ravel(), self._codes[self.wraps]

    def _coded(self, labels: GlobalArray, extent: Floats, dtype: np.dtype) -> list[GlobalArray]:
        own, halo = own_layers(labels), labels.halo - staircase.REACH - 1 if comm_of(labels) else 0
        # The upper faces of one more layer are the lower faces of the first.
        layers, steps = range(own.start - halo - 1, own.stop + halo), np.eye(labels.ndim, dtype=int)
        codes = [np.zeros(np.add((len(layers), *labels.shape[1:]), step), dtype) for step in steps]
        for found in staircase.faces(
            labels,
            extent / labels.shape,
            wraps=self.wraps,
            smooth=self.smooth,
            wanted=lambda a, b: self.between(a, b) > 0,
            layers=layers,
        ):
            at = [i + (axis == found.axis) for axis, i in enumerate(found.voxels)]
            row = 2 * self.between(*found.labels).astype(int)
            row += at[found.axis] % labels.shape[found.axis] == 0
            at[0] -= layers.start
            codes[found.axis][*at] = row * (FULL + 1) + np.round(FULL * found.shares)
        for axis, x in enumerate(codes[1:], start=1):
            np.moveaxis(x, axis, 0)[0] = x.take(-1, axis)
        if not comm_of(labels):
            return [x[1:] for x in codes]
        return [
            replace(labels, length=len(labels) + (axis == 0), halo=halo, held=x[1:])
            for axis, x in enumerate(codes)
        ]
