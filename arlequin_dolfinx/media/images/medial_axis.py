"""The medial axis of a phase, and the cross-section that belongs to each of its points.

The depth of a voxel is its distance from the phase's surface. The medial axis is the ridge of the
depth, and a point's cross-section holds the voxels that reach it by steepest ascent. Where two
fibres touch, the depth has a valley, so their cross-sections stay apart.

Lengths are in units of a voxel's longest edge, and `cells` is that edge in voxels along each axis.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter
from scipy.sparse import coo_array, csr_array, identity

from ...base.arrays import Floats, Ints, Mask, pairs, slabs

SMOOTHING = 0.7  # the standard deviation that takes the staircase out of the depth
LEAST_SLOPE = 0.5  # The depth rises with the slope 1 towards a fibre's axis, and with 0 along it.


@dataclass(frozen=True)
class MedialAxis:
    """The points of the medial axis, and their cross-sections."""

    points: Ints  # (d, points): the voxel of each
    radii: Floats  # (points,): the depth there
    sections: Ints  # shaped as the picture: the point that each voxel belongs to, and -1 outside
    sizes: Ints  # (points,): the number of voxels in each section
    touching: csr_array  # (points, points): the sections that share a face, and each with itself
    cells: Floats
    wraps: bool

    def sections_at(self, voxels: Ints) -> tuple[Ints, Mask]:
        """Return the section of each of the voxels (d, n), and whether it lies in the picture."""
        shape = self.sections.shape
        found = self.sections.take(np.ravel_multi_index(tuple(voxels), shape, mode="wrap"))
        within = [(x >= 0) & (x < n) for x, n in zip(voxels, shape, strict=True)]
        return found, self.wraps | np.logical_and.reduce(within)


def depth_map(inside: Mask, cells: Floats, *, wraps: bool) -> Floats:
    """Return the smoothed Euclidean distance transform. The picture's faces are no surface."""
    margin = 8.0 * wraps
    depth = _distances(inside, cells, margin)
    if wraps and depth.max() > margin:  # A nearer surface may lie beyond the margin.
        depth = _distances(inside, cells, depth.max())
    return gaussian_filter(depth, SMOOTHING * cells, mode="wrap" if wraps else "nearest")


def medial_axis(inside: Mask, depth: Floats, cells: Floats, *, wraps: bool) -> MedialAxis:
    """Divide the voxels that are `inside` into cross-sections."""
    summits = _uphill(inside, depth, cells, wraps)
    while ((higher := summits[summits]) != summits).any():
        summits = higher
    is_point = summits == np.arange(len(summits))
    sections = np.full(inside.shape, -1, summits.dtype)
    sections[inside] = (is_point.cumsum() - 1)[summits]
    points = np.unravel_index(np.flatnonzero(inside)[is_point], inside.shape)
    sizes, touching = np.bincount(sections[inside]), _touching(sections, wraps)
    return MedialAxis(np.stack(points), depth[points], sections, sizes, touching, cells, wraps)


def _distances(inside: Mask, cells: Floats, margin: float) -> Floats:
    """Return the distance transform, with the picture continued periodically by `margin`."""
    widths = np.minimum(np.ceil(margin * cells), np.array(inside.shape) // 2).astype(int)
    padded = np.pad(inside, np.c_[widths, widths], "wrap")
    # SciPy's own distances would take four times the memory of its nearest voxels.
    nearest = distance_transform_edt(padded, 1 / cells, return_distances=False, return_indices=True)
    box = tuple(slice(width, width + n) for width, n in zip(widths, inside.shape, strict=True))
    squares = np.zeros(inside.shape, np.float32)
    for theirs, own, scale in zip(nearest, np.ogrid[box], cells, strict=True):
        squares += np.square((theirs[box] - own) / scale)
    return np.sqrt(squares, out=squares)


def _uphill(inside: Mask, depth: Floats, cells: Floats, wraps: bool) -> Ints:
    """Number the voxels inside, and return the neighbour that each ascends to, or itself."""
    count = np.count_nonzero(inside)
    numbers = np.zeros(inside.shape, np.min_scalar_type(-(2**16) - count))
    numbers[inside] = np.arange(count)
    heights, numbers = (
        np.pad(x, 1, "wrap") if wraps else np.pad(x, 1) for x in (depth * inside, numbers)
    )
    steps = np.array(list(product((0, -1, 1), repeat=inside.ndim)))
    costs = LEAST_SLOPE * np.linalg.norm(steps / cells, axis=1).astype(np.float32)
    offsets = steps @ heights.strides // heights.itemsize
    voxels, found = np.flatnonzero(np.pad(inside, 1)), np.empty(count, numbers.dtype)
    for at in slabs(voxels.shape, 2**12):
        best = (heights.take(voxels[at, None] + offsets) - costs).argmax(axis=1)
        found[at] = numbers.take(voxels[at] + offsets[best])
    return found


def _touching(sections: Ints, wraps: bool) -> csr_array:
    count = sections.max() + 1
    graph = identity(count, bool, "csr")
    for axis in range(sections.ndim):
        ends = (sections.take([-1], axis), sections.take([0], axis))
        for a, b in (pairs(sections, axis), ends)[: 1 + wraps]:
            touch = (a != b) & (a >= 0) & (b >= 0)
            graph += coo_array((touch[touch], (a[touch], b[touch])), graph.shape)
    return csr_array(graph + graph.T)
