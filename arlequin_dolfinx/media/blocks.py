"""Choosing blocks that represent the interfaces of a sample."""

import math
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from ..base.arrays import Floats, slabs
from .material import Material
from .sample import Sample

type Box = tuple[slice, ...]
type Key = tuple[float, float]  # see `_interfaces`

CANDIDATES = 216  # the most places that are looked at for blocks


def blocks(sample: Sample, edge: int, count: int) -> list[Sample]:
    """So many blocks with this edge in voxels, unrefined. A rotated sample gets the same ones.

    A place is chosen with a probability in proportion to its interfaces.
    """
    keys = _candidates(sample, edge, overlapping=False)
    ordered = sorted(keys.values())
    sums = np.cumsum([interfaces + 1e-9 for interfaces, _ in ordered])
    chosen = np.searchsorted(sums, (np.arange(count) + 0.5) / count * sums[-1])
    return [_block(sample, keys, ordered[i]) for i in chosen]


def densest_block(sample: Sample, edge: int) -> Sample:
    """It has the most interfaces, and so holds any corners at which phases meet."""
    keys = _candidates(sample, edge, overlapping=True)
    return _block(sample, keys, max(keys.values()))


def _block(sample: Sample, keys: dict[Box, Key], key: Key) -> Sample:
    """One with this key, chosen by its content in a way that no rotation or reflection changes."""

    def content(box: Box) -> bytes:
        axes = range(sample.dimension)
        flips = [tuple(np.flatnonzero(x).tolist()) for x in np.ndindex((2,) * sample.dimension)]
        images = product((np.flip(sample.labels[box], x) for x in flips), permutations(axes))
        return min(image.transpose(order).tobytes() for image, order in images)

    box = min((box for box in keys if keys[box] == key), key=content)
    return replace(sample.cut(box), refine=1)


def _candidates(sample: Sample, edge: int, *, overlapping: bool) -> dict[Box, Key]:
    """Places for blocks, laid out symmetrically in the sample."""
    shape, most = sample.labels.shape, round(CANDIDATES ** (1 / sample.dimension)) // 2
    edges, starts = [min(n, edge) for n in shape], []
    for n, own in zip(shape, edges, strict=True):
        pairs = most if overlapping else min(math.ceil(n / own / 2), most)
        half = np.linspace(0, n - own, 2 * pairs)[:pairs].astype(int).tolist()
        starts.append({*half, *(n - own - x for x in half)})
    boxes = [
        tuple(slice(x, x + n) for x, n in zip(corner, edges, strict=True))
        for corner in product(*starts)
    ]
    return {box: _interfaces(sample.material, box) for box in boxes}


def interface_density(material: Material) -> Floats:
    """For each axis, the share of the neighbours along it that differ."""
    shape, sums = material.labels.shape, np.zeros(material.labels.ndim)
    for at, axis in product(slabs(shape), range(len(shape))):
        sums[axis] += _changes(material, (slice(at.start, at.stop + (axis == 0)),), axis).sum()
    return sums / np.maximum(material.labels.size * (1 - 1 / np.array(shape)), 1)


def _interfaces(material: Material, box: Box) -> Key:
    """Their count, and how near the middle they lie, which tells blocks of one count apart."""
    count = moment = 0.0
    for axis in range(len(box)):
        changes = _changes(material, box, axis)
        offsets = 2 * np.argwhere(changes) + 1 - changes.shape
        count += changes.sum()
        moment += float(changes[changes > 0] @ (offsets**2).sum(axis=1))
    return round(count, 6), -round(moment, 3)


def _changes(material: Material, box: Box, axis: int) -> Floats:
    """Between neighbours: 1 for another phase, or else the squared sine of the fibres' turn."""
    changes = (np.diff(material.labels[box], axis=axis) != 0).astype(float)
    if material.orientation is None:
        return changes
    return np.maximum(changes, material.orientation.bends(box, axis))
