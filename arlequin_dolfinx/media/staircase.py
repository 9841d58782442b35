"""Correct the area of voxelized interfaces for the staircase effect.

Voxel faces overstate a curved interface by 27% in 2D and 50% in 3D, at any resolution: the faces
that approximate a plane with the unit normal n have |n_x| + |n_y| + |n_z| times its area. So each
face is weighted by the inverse of that sum, called its share. n is the gradient of the difference
of the two labels' indicator functions, smoothed over about a voxel.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from ..base.arrays import Floats, Ints, Mask, slabs
from ..base.distributed import GlobalArray, own_layers

REACH = 4  # a face's normal depends on the voxels within this distance
SLAB = 2**21  # the number of voxels that are processed at once


@dataclass(frozen=True)
class Places:
    """Voxel faces normal to an axis, or voxel edges along it, at which labels meet."""

    axis: int
    voxels: tuple[Ints, ...]  # the index of the lowest voxel that touches each place
    labels: Ints  # (2 or 3, places)
    shares: Floats  # (places,): the factor that corrects the area or the length


def faces(
    labels: GlobalArray,
    spacing: Floats,
    *,
    wraps: tuple[int, ...],
    smooth: bool = True,
    wanted: Callable[[Ints, Ints], Mask] | None = None,
    layers: range | None = None,
) -> Iterator[Places]:
    """Yield the faces between two labels. Along the axes in `wraps` the sample is periodic.

    They are the upper faces of the voxels in these `layers` along x, by default the rank's own. The
    rank must hold `REACH` more layers on either side.
    """
    steps = np.eye(labels.ndim, dtype=int)
    for start, padded, inner in _slabs(labels, wraps, layers):
        found = []
        for step in steps:
            at = _where(padded[inner] != _shifted(padded, inner, step), padded, inner)
            pairs = padded.ravel()[at + np.c_[[0, step @ _strides(padded)]]]
            kept = slice(None) if wanted is None else wanted(*pairs)
            found.append(_Probe(at[kept], pairs[:, kept], np.array([0 * step, step])))
        slopes = _slopes(padded, found) if smooth else [None] * len(found)
        for axis, (probe, slope) in enumerate(zip(found, slopes, strict=True)):
            normals = None if slope is None else (slope[:, 0] - slope[:, 1]) / spacing[:, None]
            yield Places(axis, _voxels(probe, padded, start), probe.labels, _shares(normals, probe))


def edges(
    labels: GlobalArray, spacing: Floats, *, wraps: tuple[int, ...], smooth: bool = True
) -> Iterator[Places]:
    """Yield the voxel edges at which three labels meet, in the rank's own layers.

    In 2D they are points, which are reported as edges along the axis 2 with the share 1. Four
    labels around one edge count as two triple lines.
    """
    d, steps = labels.ndim, np.eye(labels.ndim, dtype=int)
    for start, padded, inner in _slabs(labels, wraps):
        found = []
        for a, b in combinations(range(d), 2):
            around = np.array([0 * steps[a], steps[a], steps[b], steps[a] + steps[b]])
            first, second, third, last = (_shifted(padded, inner, x) for x in around)
            is_mixed = ((first != second) | (third != last)) & ((first != third) | (second != last))
            at = _where(is_mixed, padded, inner)
            four = np.sort(padded.ravel()[at + np.c_[around @ _strides(padded)]], axis=0)
            is_new = np.diff(four, axis=0) > 0
            triples = [four[[0, 1, 3]], four[[0, 2, 3]]]
            kept = [is_new[0] & (four[1] != four[3]), is_new[1] & is_new[2]]
            found.append(
                _Probe(
                    np.concatenate([at[x] for x in kept]),
                    np.hstack([x[:, own] for x, own in zip(triples, kept, strict=True)]),
                    around,
                )
            )
        slopes = _slopes(padded, found) if smooth and d == 3 else [None] * len(found)
        for axis, probe, slope in zip((2, 1, 0), found, slopes, strict=False):
            tangents = None
            if slope is not None:
                normals = (slope[:, 1:] - slope[:, :1]) / spacing[:, None, None]
                tangents = np.cross(normals[:, 0], normals[:, 1], axis=0)
            shares = _shares(tangents, probe)
            yield Places(axis, _voxels(probe, padded, start), probe.labels, shares)


@dataclass(frozen=True)
class _Probe:
    """The places of one slab at which normals are needed."""

    at: Ints  # their indices in the flattened, padded slab
    labels: Ints
    around: Ints  # the offsets from there to the voxels that touch the place


def _slabs(
    labels: GlobalArray, wraps: tuple[int, ...], layers: range | None = None
) -> Iterator[tuple[int, Ints, tuple[slice, ...]]]:
    """Yield each slab's start, its padded labels, and the slices of its interior.

    Along an axis that is not periodic the padding repeats the outer voxels, and so adds no face.
    """
    layers = own_layers(labels) if layers is None else layers
    for part in slabs((len(layers), *labels.shape[1:]), SLAB):
        padded, at = labels, layers[part]
        for axis, (start, stop) in enumerate(
            [(at.start, at.stop), *((0, n) for n in labels.shape[1:])]
        ):
            around = np.arange(start - REACH, stop + REACH)
            padded = padded.take(around, axis, mode="wrap" if axis in wraps else "clip")
        yield at.start, padded, tuple(slice(REACH, n - REACH) for n in padded.shape)


def _strides(array: Ints) -> Ints:
    return np.cumprod((1, *array.shape[:0:-1]))[::-1]


def _shifted(padded: Ints, inner: tuple[slice, ...], step: Ints) -> Ints:
    return padded[tuple(slice(x.start + i, x.stop + i) for x, i in zip(inner, step, strict=True))]


def _where(mask: Mask, padded: Ints, inner: tuple[slice, ...]) -> Ints:
    whole = np.zeros(padded.shape, bool)
    whole[inner] = mask
    return np.flatnonzero(whole)


def _voxels(probe: _Probe, padded: Ints, start: int) -> tuple[Ints, ...]:
    first, *others = (i - REACH for i in np.unravel_index(probe.at, padded.shape))
    return (first + start, *others)


def _shares(vectors: Floats | None, probe: _Probe) -> Floats:
    """Return |v|₂ / |v|₁, or 1 where v vanishes, as between layers that are one voxel thick."""
    if vectors is None:
        return np.ones(len(probe.at))
    vectors = vectors / (abs(vectors).max(initial=0) or 1)
    taxicab = abs(vectors).sum(axis=0)
    length = np.sqrt((vectors**2).sum(axis=0))
    return np.divide(length, taxicab, out=np.ones(len(taxicab)), where=taxicab > 0)


def _slopes(padded: Ints, probes: list[_Probe]) -> list[Floats]:
    """Return the gradients of the smoothed indicator functions, as (d, labels, places) per probe.

    Each label is smoothed only within its bounding box, so a thousand grains cost little more than
    two.
    """
    import scipy.ndimage

    d, found = padded.ndim, [np.zeros((padded.ndim, x.labels.size)) for x in probes]
    orders = [np.argsort(x.labels.ravel(), kind="stable") for x in probes]
    ordered = [x.labels.ravel()[order] for x, order in zip(probes, orders, strict=True)]
    present = np.unique(np.concatenate([x[np.diff(x, prepend=-1) > 0] for x in ordered]))
    boxes = scipy.ndimage.find_objects(padded.astype(np.int32) + 1) if len(present) > 8 else None
    smooth = np.zeros(padded.shape, np.int16)
    flat, strides = smooth.ravel(), _strides(padded)
    for label in present:
        own = boxes[label] if boxes else [slice(0, n) for n in padded.shape]
        box = tuple(slice(max(x.start - REACH, 0), x.stop + REACH) for x in own)
        smooth[box][(slice(2, -2),) * d] = _binomial(padded[box] == label)
        for probe, slope, order, names in zip(probes, found, orders, ordered, strict=True):
            places = order[names.searchsorted(label) : names.searchsorted(label, "right")]
            at = probe.at[places % max(len(probe.at), 1)]
            sums = np.zeros((d, len(at)), np.int32)
            for step, axis in product(probe.around @ strides, range(d)):
                sums[axis] += flat[at + (step + strides[axis])] - flat[at + (step - strides[axis])]
            slope[:, places] = sums
        smooth[box] = 0
    return [x.reshape(d, *probe.labels.shape) for x, probe in zip(found, probes, strict=True)]


def _binomial(mask: Mask) -> Ints:
    """Smooth with a binomial kernel, which approximates a Gaussian one voxel wide.

    The arithmetic is in integers, so a rotated picture gives exactly the rotated result.
    """
    values = mask.astype(np.int16)
    for axis, _ in product(range(mask.ndim), range(4)):
        lead = (slice(None),) * axis
        values = values[*lead, 1:] + values[*lead, :-1]
    return values
