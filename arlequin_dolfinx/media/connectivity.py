"""Percolation: the connected clusters of conducting cells, and the faces that they reach."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy  # SciPy imports each submodule on first use.
from numpy.lib.stride_tricks import sliding_window_view

from ..base.arrays import Ints, Mask, slabs
from .joints import seam
from .sample import Sample

SLAB = 2**22  # the number of voxels that are labelled at once


@dataclass(frozen=True)
class Spanning:
    """Which faces of the sample each cell's cluster reaches."""

    # Shaped as the labels. Bit 2 * axis + end is set if the cell's cluster reaches the lower
    # (end = 0) or the upper (end = 1) face across that axis. It is 0 where nothing conducts.
    reach: Ints
    axes: tuple[bool, ...]  # whether some cluster joins the two opposite faces, for each axis
    # For voxels only, and for each face in the order of the bits: its cells' clusters, or −1.
    faces: list[Ints]
    patterns: frozenset[int]  # the values other than 0 that occur in `reach`

    def across(self, *axes: int) -> frozenset[int]:
        """The patterns of the clusters that join the two faces across any of these axes."""
        return frozenset(x for x in self.patterns if any(x >> 2 * axis & 3 == 3 for axis in axes))

    def cells(self, patterns: frozenset[int]) -> Mask:
        """The cells whose clusters have one of these patterns."""
        return np.isin(np.arange(64), list(patterns))[self.reach]

    def winds(self) -> tuple[bool, ...]:
        """For each axis, whether a cluster percolates when the sample is repeated periodically."""
        if not self.faces:
            return self.axes
        steps, links = np.eye(len(self.axes), dtype=int), defaultdict(list)
        for step, low, high in zip(steps, self.faces[::2], self.faces[1::2], strict=True):
            both = (low >= 0) & (high >= 0)
            for a, b in np.unique([high[both], low[both]], axis=1).T.tolist():
                links[a].append((b, step))
                links[b].append((a, -step))
        # Walk through the clusters, and note in which periodic copy each is first met. Meeting one
        # again in another copy shows a path that winds around the period.
        places: dict[int, Ints] = {}
        found = np.zeros(len(steps), bool)
        for start in links:
            waiting = [(start, 0 * steps[0])] * (start not in places)
            while waiting:
                cluster, place = waiting.pop()
                if cluster not in places:
                    places[cluster] = place
                    waiting += [(other, place + step) for other, step in links[cluster]]
                found |= places[cluster] != place
        return tuple(found.tolist())


def spanning(
    sample: Sample, conducting: Mask, *, corners: bool = False, wraps: tuple[int, ...] = ()
) -> Spanning:
    """Find the clusters of the conducting phases, and the faces of the sample that each reaches.

    Parameters
    ----------
    sample : Sample
        Voxels or a mesh. Voxels are labelled one slab at a time, to save memory.
    conducting : array of bool, shape (phases,)
        The phases that together form the clusters.
    corners : bool, default False
        Whether cells connect through any shared point, and not only through shared faces.
    wraps : tuple of int, default ()
        The axes across which cells also connect periodically.

    Returns
    -------
    Spanning
        The faces that each cell is connected to, and the axes along which a cluster percolates.
    """
    runs = list(slabs(sample.labels.shape, SLAB)) if sample.mesh is None else [slice(0, None)]
    bits, joins, starts, last = [], [np.zeros((2, 0), int)], [0], None
    faces: list[list[Ints]] = [[] for _ in range(2 * sample.dimension)]
    for at in runs:
        clusters, count = _label(sample, conducting, at, corners)
        bits.append(np.zeros(count + 1, np.uint8))
        for axis, end in np.ndindex(sample.dimension, 2):
            if axis > 0 or at is runs[-end]:
                there = on_face(sample, clusters, axis, end).ravel()
                bits[-1][there] |= 1 << 2 * axis + end
                faces[2 * axis + end].append(np.where(there > 0, there + starts[-1], -1))
        bits[-1][0] = 0
        if last is not None:
            around = sliding_window_view(np.pad(last, int(corners)), last.shape)
            for shifted in (around[i] for i in np.ndindex(around.shape[: last.ndim])):
                both = (shifted > 0) & (clusters[0] > 0)
                once = np.unique(shifted[both].astype(int) * (count + 1) + clusters[0][both])
                joins.append(np.array(np.divmod(once, count + 1)) + np.c_[starts[-2:]])
        starts.append(starts[-1] + count + 1)
        last = clusters[-1].copy()
    if wraps and sample.mesh is not None:
        facing = clusters[seam(sample.mesh.points, sample.mesh.cells, wraps).cells]
        joins.append(facing[:, (facing > 0).all(axis=0)])
    for axis in wraps if sample.mesh is None else ():
        facing = np.array([np.concatenate(x) for x in faces[2 * axis : 2 * axis + 2]])
        joins.append(facing[:, (facing >= 0).all(axis=0)])
    pairs = np.hstack(joins)
    graph = scipy.sparse.csr_array((np.ones(pairs.shape[1]), pairs), shape=(starts[-1],) * 2)
    count, whole = scipy.sparse.csgraph.connected_components(graph, directed=False)
    joined, reach = np.zeros(count, np.uint8), np.empty(sample.labels.shape, np.uint8)
    np.bitwise_or.at(joined, whole, np.concatenate(bits))
    for at, ends in zip(runs, pairwise(starts), strict=True):
        if len(runs) > 1:
            clusters, _ = _label(sample, conducting, at, corners)
        reach[at] = joined[whole[slice(*ends)]][clusters]
    masks = (3 << 2 * axis for axis in range(sample.dimension))
    numbers = np.append(whole, -1)
    along = [numbers[np.concatenate(parts)] for parts in faces if sample.mesh is None]
    axes = tuple(bool((joined & x == x).any()) for x in masks)
    return Spanning(reach, axes, along, frozenset(np.unique(joined[joined > 0]).tolist()))


def representatives(sample: Sample, conducting: Mask) -> Mask:
    """Return a mask that selects one cell of each cluster."""
    clusters, count = _label(sample, conducting, slice(None))
    last = np.zeros(count + 1, dtype=int)
    last[clusters.ravel()] = np.arange(clusters.size)
    chosen = np.zeros(clusters.size, dtype=bool)
    chosen[last[1:]] = True
    return chosen.reshape(clusters.shape)


def _label(sample: Sample, conducting: Mask, at: slice, corners: bool = False) -> tuple[Ints, int]:
    """Number the clusters in the slab `at` from 1. Return each cell's number, and the count."""
    mask = np.asarray(conducting, dtype=bool)[sample.labels[at]]
    if sample.mesh is None:
        return scipy.ndimage.label(mask, np.ones((3,) * mask.ndim) if corners else None)
    return _label_simplices(sample.mesh.cells, mask, 1 if corners else sample.dimension)


def on_face(sample: Sample, values: Ints, axis: int, end: int) -> Ints:
    """The values of the cells along the sample's lower (0) or upper (1) face across an axis."""
    if sample.mesh is None:
        return values.take(-end, axis)
    length = sample.extent[axis]
    there = np.abs(sample.mesh.points[:, axis] - end * length) < 1e-9 * length
    return values[there[sample.mesh.cells].sum(axis=1) >= sample.dimension]


def _label_simplices(cells: Ints, mask: Mask, shared: int) -> tuple[Ints, int]:
    kept = cells[mask]
    starts = np.arange(0, kept.size + 1, cells.shape[1])
    shape = (len(kept), cells.max() + 1)
    corners = scipy.sparse.csr_array((np.ones(kept.size), kept.ravel(), starts), shape=shape)
    touch = corners @ corners.T >= shared
    count, numbers = scipy.sparse.csgraph.connected_components(touch, directed=False)
    clusters = np.zeros(len(cells), dtype=int)
    clusters[mask] = numbers + 1
    return clusters, count
