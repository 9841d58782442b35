"""Places where the voxels of a solid touch at a corner or along an edge only.

Such a contact has no area, and carries no force. But finite elements share the node there, which
joins the two parts like a pin, on any mesh. Removing the fine cells around that node parts them.
Those cells are free, convex corners with almost no stress, so the error of removing them vanishes
as the mesh is refined.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import scipy  # which loads each of its parts when it is first used

from ..base.arrays import Mask, looked_up
from ..base.distributed import GlobalArray, apply_filter, elementwise, from_each_rank, own_part
from .connectivity import spanning
from .sample import Sample


def at_corner_contacts(solid: Mask, *, periodic: bool) -> Mask:
    """The solid cells that have a node at which cells meet that share no face."""
    d, shape = solid.ndim, solid.shape
    padded = np.pad(solid, 1, "wrap" if periodic else "edge").view(np.uint8)
    around_node = np.zeros(np.add(shape, 1), np.uint8)
    for bit, corner in enumerate(np.ndindex((2,) * d)):
        around_node |= padded[_shifted(corner, around_node.shape)] << bit
    is_contact, found = _contact_patterns(d)[around_node], np.zeros(shape, bool)
    for corner in np.ndindex((2,) * d):
        found |= is_contact[_shifted(corner, shape)]
    return found & solid


def has_corner_contacts(sample: Sample, *, periodic: bool) -> bool:
    """Collective."""
    if sample.mesh is not None or not sample.material.has_pores:
        return False
    find = partial(at_corner_contacts, periodic=periodic)
    found = apply_filter(find, _solid(sample), periodic=periodic)
    return any(from_each_rank(found, own_part(found).any()))


def without_corner_contacts(sample: Sample, *, periodic: bool) -> Sample:
    """The sample on its fine cells, with voids in place of the cells at such contacts. Collective.

    A part that is less than three cells thick keeps its cells, since it could be cut through. On a
    mesh that is three times as fine as the voxels, there is no such part.
    """
    if not has_corner_contacts(sample, periodic=periodic):
        return sample
    fine, is_solid = sample.on_fine_cells(), sample.magnitudes() > 0
    mode = "wrap" if periodic else "mirror"

    def is_kept(solid: Mask) -> Mask:
        thin = solid & ~scipy.ndimage.grey_opening(solid, size=3, mode=mode)
        beside_thin = scipy.ndimage.maximum_filter(thin, size=3, mode=mode)
        return beside_thin | ~at_corner_contacts(solid, periodic=periodic)

    kept = apply_filter(is_kept, _solid(fine), periodic=periodic)
    parted = replace(fine, material=fine.material.only(kept))
    is_intact = spanning(parted, is_solid).axes == spanning(sample, is_solid).axes
    return parted if is_intact else sample


def _solid(sample: Sample) -> GlobalArray:
    return elementwise(partial(looked_up, sample.magnitudes() > 0), sample.labels)


def _shifted(start: tuple[int, ...], shape: tuple[int, ...]) -> tuple[slice, ...]:
    return tuple(slice(i, i + n) for i, n in zip(start, shape, strict=True))


@cache
def _contact_patterns(d: int) -> Mask:
    """For each bit pattern of the 2^d cells around a node: whether they form several clusters."""
    bits = np.arange(2 ** (2**d))[:, None] >> np.arange(2**d) & 1
    return np.array([scipy.ndimage.label(x.reshape((2,) * d))[1] > 1 for x in bits])
