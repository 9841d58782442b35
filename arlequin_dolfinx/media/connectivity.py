"""Percolation: the connected clusters of conducting cells, and the faces that they reach.

Voxels are labelled one slab at a time. The clusters that touch a slab's faces are the nodes of a
graph, whose edges join those that meet across a face. Each rank reduces the graph of its own slabs,
and the ranks then join what is left.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy  # SciPy imports each submodule on first use.
from numpy.lib.stride_tricks import sliding_window_view

from ..base.arrays import Floats, Ints, Mask, looked_up
from ..base.distributed import (
    GlobalArray,
    elementwise,
    empty_like,
    from_each_rank,
    from_previous_slab,
    gather,
    own_layers,
    own_slabs,
    update_halo,
)
from ..base.graphs import components
from .joints import seam
from .sample import Sample

SLAB = 2**22  # the number of voxels that are labelled at once
ALONG = 1e-4  # a lattice vector has no part along an axis if its cosine is less


@dataclass(frozen=True)
class Spanning:
    """Which faces of the sample each cell's cluster reaches."""

    # Shaped and distributed as the labels. Bit 2 * axis + end is set if the cell's cluster reaches
    # the lower (end = 0) or upper (end = 1) face across that axis. It is 0 where nothing conducts.
    reach: GlobalArray
    axes: tuple[bool, ...]  # whether some cluster joins the two opposite faces, for each axis
    # For each axis: the pairs of clusters that would meet if the upper face touched the lower one,
    # as (2, pairs).
    seams: list[Ints]
    patterns: frozenset[int]  # the values other than 0 that occur in `reach`
    lattice: Floats  # the directions in which the sample repeats itself, as rows

    def across(self, *axes: int) -> frozenset[int]:
        """The patterns of the clusters that join the two faces across any of these axes."""
        return frozenset(x for x in self.patterns if any(x >> 2 * axis & 3 == 3 for axis in axes))

    def cells(self, patterns: frozenset[int]) -> GlobalArray:
        """The cells whose clusters have one of these patterns."""
        return elementwise(partial(looked_up, np.isin(np.arange(64), list(patterns))), self.reach)

    def winds(self) -> tuple[bool, ...]:
        """For each axis, whether a cluster percolates when the sample is repeated periodically."""
        steps, links = np.eye(len(self.axes), dtype=int), defaultdict(list)
        for step, pairs in zip(steps, self.seams, strict=True):
            for a, b in pairs.T.tolist():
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
                found |= abs((places[cluster] - place) @ self.lattice) > ALONG
        return tuple(found.tolist())


def spanning(
    sample: Sample, conducting: Mask, *, corners: bool = False, wraps: tuple[int, ...] = ()
) -> Spanning:
    """Find the clusters of the conducting phases, and the faces that each reaches. Collective.

    Parameters
    ----------
    sample : Sample
        Voxels, which may be distributed, or a mesh.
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
    conducting = np.asarray(conducting, dtype=bool)
    if sample.mesh is None:
        reach, bits, seams = _on_voxels(sample.labels, conducting, corners, wraps)
    else:
        reach, bits, seams = _on_mesh(sample, conducting, corners, wraps)
    masks = (3 << 2 * axis for axis in range(sample.dimension))
    axes = tuple(bool((bits & x == x).any()) for x in masks)
    patterns = frozenset(np.unique(bits[bits > 0]).tolist())
    if sample.shear is None:
        return Spanning(reach, axes, seams, patterns, np.eye(sample.dimension))
    found = Spanning(reach, axes, seams, patterns, sample.shear)
    return replace(found, axes=found.winds())  # The faces of a parallelepiped lie across no axis.


def representatives(sample: Sample, conducting: Mask) -> Mask:
    """Return a mask of all cells, which selects one of each cluster. Collective."""
    mask = np.asarray(conducting, dtype=bool)[gather(sample.labels)]
    if sample.mesh is None:
        clusters, count = scipy.ndimage.label(mask)
    else:
        clusters, count = _label_simplices(sample.mesh.cells, mask, sample.dimension)
    last = np.zeros(count + 1, dtype=int)
    last[clusters.ravel()] = np.arange(clusters.size)
    chosen = np.zeros(clusters.size, dtype=bool)
    chosen[last[1:]] = True
    return chosen.reshape(clusters.shape)


def on_face(sample: Sample, values: GlobalArray, axis: int, end: int) -> Ints:
    """The values of the cells along the lower (0) or upper (1) face across an axis. Collective."""
    if sample.mesh is None:
        return gather(values, *[slice(None)] * axis, np.array([-end])).squeeze(axis)
    length = sample.extent[axis]
    there = np.abs(sample.mesh.points[:, axis] - end * length) < 1e-9 * length
    return values[there[sample.mesh.cells].sum(axis=1) >= sample.dimension]


@dataclass(frozen=True)
class _Slab:
    """The clusters that touch a slab's faces. They count from 1, and 0 is for all other cells."""

    bits: Ints  # for each of them, the faces of the sample that it reaches
    # The pairs of clusters that meet across the slab's lower face, as (2, pairs). The first row
    # numbers those of the preceding slab.
    below: Ints
    seams: list[Ints]  # as in `Spanning`, for the axes after the first


def _on_voxels(
    labels: GlobalArray, conducting: Mask, corners: bool, wraps: tuple[int, ...]
) -> tuple[GlobalArray, Ints, list[Ints]]:
    """Return the faces that each voxel reaches, those that each cluster does, and the seams."""
    runs, start = list(own_slabs(labels, SLAB)), own_layers(labels).start
    own, numbers = _labelled(labels, runs, conducting, corners) if runs else (None, [])
    # The first slab follows the last, so its pairs are the seam across the first axis.
    previous = from_previous_slab(labels, numbers[-1][-1] if runs else None)
    if own is not None and previous is not None:
        own = replace(own, below=_touching(previous, numbers[0][0], corners and start > 0))
    slabs = {first: x for first, x in from_each_rank(labels, (start, own)) if x is not None}
    bits, joined, seams = _joined([*slabs.values()], wraps)
    seams.insert(0, _distinct(joined[-1][slabs[0].below[0]], joined[0][slabs[0].below[1]]))
    reach = empty_like(labels, np.uint8)
    for at, part in zip(runs, numbers, strict=True):
        reach[at][...] = looked_up(bits[joined[[*slabs].index(start)]], part)
    update_halo(reach)
    return reach, bits, seams


def _labelled(
    labels: GlobalArray, runs: list[slice], conducting: Mask, corners: bool
) -> tuple[_Slab, list[Ints]]:
    """Join consecutive runs of layers into one slab. Return it, and its numbers in each run."""
    numbers: list[Ints] = []
    slabs, no_pairs = [], np.zeros((2, 0), int)
    for at in runs:
        own, bits = _label_slab(looked_up(conducting, labels[at]), at, len(labels), corners)
        below = _touching(numbers[-1][-1], own[0], corners) if numbers else no_pairs
        seams = [_touching(own.take(-1, i), own.take(0, i)) for i in range(1, own.ndim)]
        numbers.append(own)
        slabs.append(_Slab(bits, below, seams))
    bits, joined, seams = _joined(slabs)
    outer, bits = _renumbered(bits, [joined[0][numbers[0][0]], joined[-1][numbers[-1][-1]]])
    for i, own in enumerate(numbers):
        numbers[i] = looked_up(outer[joined[i]], own)
    return _Slab(bits, no_pairs, [outer[x] for x in seams]), numbers


def _label_slab(mask: Mask, at: slice, length: int, corners: bool) -> tuple[Ints, Ints]:
    """Number the clusters of the layers `at` as `_Slab` does. Return the numbers and the bits."""
    clusters, count = scipy.ndimage.label(mask, np.ones((3,) * mask.ndim) if corners else None)
    bits = np.zeros(count + 1, np.uint8)
    for axis, end in np.ndindex(mask.ndim, 2):
        if axis > 0 or (at.start, at.stop)[end] == end * length:
            bits[np.moveaxis(clusters, axis, 0)[-end]] |= 1 << 2 * axis + end
    bits[0] = 0
    numbers, bits = _renumbered(bits, [clusters[0], clusters[-1]])
    return looked_up(numbers, clusters), bits


def _renumbered(bits: Ints, planes: list[Ints]) -> tuple[Ints, Ints]:
    """Keep the clusters that reach the sample's faces or lie in these planes, and number them anew.

    Return each cluster's new number, which is 0 if it is dropped, and the bits by these numbers.
    """
    is_kept = bits > 0
    is_kept[np.array(planes)] = is_kept[0] = True
    numbers = (np.cumsum(is_kept) - 1) * is_kept
    return numbers.astype(np.min_scalar_type(numbers.max())), bits[is_kept]


def _touching(before: Ints, after: Ints, corners: bool = False) -> Ints:
    """Return the pairs of clusters that meet between two planes, as (2, pairs)."""
    around = sliding_window_view(np.pad(before, int(corners)), before.shape)
    pairs = []
    for shifted in (around[i] for i in np.ndindex(around.shape[: before.ndim])):
        a, b = shifted.ravel(), after.ravel()
        # Most pairs repeat the one before, and need not be sorted.
        is_new = np.r_[True, (a[1:] != a[:-1]) | (b[1:] != b[:-1])] & (a > 0) & (b > 0)
        pairs.append([a[is_new], b[is_new]])
    return _distinct(*np.hstack(pairs))


def _distinct(a: Ints, b: Ints) -> Ints:
    """Return the distinct pairs of two arrays of numbers, as (2, pairs)."""
    base = int(b.max(initial=0)) + 1
    return np.array(np.divmod(np.unique(a.astype(int) * base + b.astype(int)), base))


def _joined(
    slabs: Sequence[_Slab], wraps: tuple[int, ...] = ()
) -> tuple[Ints, list[Ints], list[Ints]]:
    """Join the clusters of consecutive slabs, and those that meet across the periodic axes.

    Return the bits of the joined clusters, for each slab the new numbers of its clusters, and the
    seams of the axes after the first.
    """
    starts = np.cumsum([0, *(len(x.bits) for x in slabs)])
    firsts = starts[:-1]
    seams = [
        np.hstack([x.seams[i].astype(int) + first for x, first in zip(slabs, firsts, strict=True)])
        for i in range(len(slabs[0].seams))
    ]
    pairs = [x.below + np.c_[firsts[[i - 1, i]]] for i, x in enumerate(slabs) if i or 0 in wraps]
    pairs += [seams[axis - 1] for axis in wraps if axis]
    pairs.append(np.array([0 * firsts, firsts]))  # 0 stays the number of all other cells.
    bits, numbers = _components(np.concatenate([x.bits for x in slabs]), np.hstack(pairs))
    return bits, np.split(numbers, starts[1:-1]), [_distinct(*numbers[x]) for x in seams]


def _components(bits: Ints, pairs: Ints) -> tuple[Ints, Ints]:
    """Join these pairs of clusters. Return the bits of those joined, and each one's new number."""
    numbers = components(pairs, len(bits))
    joined = np.zeros(numbers.max() + 1, np.uint8)
    np.bitwise_or.at(joined, numbers, bits)
    return joined, numbers


def _on_mesh(
    sample: Sample, conducting: Mask, corners: bool, wraps: tuple[int, ...]
) -> tuple[Ints, Ints, list[Ints]]:
    """Return the faces that each cell reaches, those that each cluster does, and the seams."""
    mesh, d = sample.mesh, sample.dimension
    assert mesh is not None
    clusters, count = _label_simplices(mesh.cells, conducting[sample.labels], 1 if corners else d)
    bits = np.zeros(count + 1, np.uint8)
    for axis, end in np.ndindex(d, 2):
        bits[on_face(sample, clusters, axis, end)] |= 1 << 2 * axis + end
    bits[0] = 0
    facing = [clusters[seam(mesh.points, mesh.cells, [axis]).cells] for axis in range(d)]
    facing = [x[:, (x > 0).all(axis=0)] for x in facing]
    bits, numbers = _components(bits, np.hstack([facing[0][:, :0], *(facing[x] for x in wraps)]))
    return bits[numbers][clusters], bits, [_distinct(*numbers[x]) for x in facing]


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
