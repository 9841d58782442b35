"""The smooth shape that a picture samples, drawn on a finer grid.

Each phase's indicator function is filtered by a Gaussian, and a fine cell gets the phase with the
greatest value. That alone would shrink grains and dissolve thin walls. So each voxel keeps its
phase in at least half of its cells, as it does under any plane interface, and the volume that a
phase has lost nearby is added to its indicator function before the filter is applied again.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product
from operator import itemgetter

import numpy as np
import scipy  # which loads each of its parts when it is first used

from ..base.arrays import Floats, Ints, Mask, Sparse
from .material import Material
from .sample import Sample

CELLS = 3  # along each edge of a voxel. An odd count puts no cell's centre on a slope of 45°.
WIDTH = 1.0  # the Gaussian's standard deviation, in voxels
# The lost volume is restored by halves, since a thin wall would overshoot. Each pass also brings
# back a little of the steps, so there are few.
PASSES = 3


def smoothed(sample: Sample, *, periodic: bool) -> Sample:
    """The sample with `CELLS` voxels in place of each along every axis, and smooth interfaces."""
    donors = _donors(distinct_phases(sample.material), periodic)
    return sample.resampled(lambda x: x.reshape(-1, *x.shape[donors.ndim :])[donors])


def coarsened(sample: Sample) -> list[Sample]:
    """Every way to keep each second voxel: pictures of the same shape at half the resolution."""
    ways = [[range(first, n, 2) for first in range(min(n, 2))] for n in sample.labels.shape]
    return [sample.resampled(itemgetter(np.ix_(*kept))) for kept in product(*ways)]


def distinct_phases(material: Material) -> Ints:
    """Each voxel's phase, with one number for all labels between which there is no interface."""
    count = len(material.moduli)
    keys = [material.moduli.reshape(count, -1)]
    if material.orientation is not None:
        keys.append(material.orientation.turns)
    if material.contacts is not None:
        keys.append(np.arange(count) * (material.magnitudes > 0))
    numbers = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1]
    return numbers.ravel()[material.labels]


@dataclass
class _Indicator:
    """Of one phase, in the lines of voxels that lie within one voxel of it."""

    phase: int
    voxels: Ints  # their flat indices, in the shape of `values`
    filters: list[Sparse]  # for each axis, from those voxels to their cells
    values: Floats

    def filtered(self, at: Mask) -> Floats:
        """In the cells of some of its voxels: (voxels, cells). Rounded, so that a tie stays one."""
        values, d = self.values, self.values.ndim
        for matrix in self.filters:
            values = (matrix @ values.reshape(len(values), -1)).T.reshape(*values.shape[1:], -1)
        split = values.reshape([x for n in at.shape for x in (n, CELLS)])
        by_voxel = split.transpose(*range(0, 2 * d, 2), *range(1, 2 * d, 2))[at]
        return by_voxel.reshape(-1, CELLS**d).round(10)


def _indicator(phases: Ints, phase: int, periodic: bool) -> _Indicator:
    inside, lines, filters = phases == phase, [], []
    for axis, n in enumerate(phases.shape):
        own = np.flatnonzero(np.moveaxis(inside, axis, 0).reshape(n, -1).any(axis=1))
        lines.append(near := np.unique(_within(own[:, None] + [-1, 0, 1], n, periodic)))
        cells = (CELLS * near[:, None] + np.arange(CELLS)).ravel()
        filters.append(_gaussian(n, periodic)[cells][:, near])
    voxels = np.asarray(np.ravel_multi_index(np.ix_(*lines), phases.shape))
    return _Indicator(phase, voxels, filters, inside.ravel()[voxels].astype(float))


def _smooth_phases(phases: Ints, periodic: bool) -> tuple[Ints, Ints]:
    """The flat indices of the voxels at interfaces, and the phases of their cells."""
    mode = "wrap" if periodic else "nearest"
    is_mixed = scipy.ndimage.morphological_gradient(phases, size=3, mode=mode).ravel() > 0
    rows, own = np.cumsum(is_mixed) - 1, phases.ravel()[is_mixed, None]
    indicators = [_indicator(phases, phase, periodic) for phase in np.unique(own)]
    places = [(is_mixed[x.voxels], rows[x.voxels[is_mixed[x.voxels]]]) for x in indicators]

    def greatest() -> Ints:
        """The phase with the greatest value, in the half of each voxel in which it leads most."""
        kept, best = np.zeros((2, len(own), CELLS**phases.ndim))
        winner = np.zeros(best.shape, phases.dtype)
        for x, (at, row) in zip(indicators, places, strict=True):
            values, is_own = x.filtered(at), own[row, 0] == x.phase
            kept[row[is_own]] = values[is_own]
            values, other = values[~is_own], row[~is_own]
            winner[other] = np.where(values > best[other], x.phase, winner[other])
            best[other] = np.maximum(values, best[other])
        lead = (best - kept).round(10)
        return np.where(lead > np.median(lead, axis=1, keepdims=True).clip(0), winner, own)

    cells = greatest()
    for _ in range(PASSES):
        for x, (at, row) in zip(indicators, places, strict=True):
            x.values[at] += ((own[row, 0] == x.phase) - (cells[row] == x.phase).mean(axis=1)) / 2
        cells = greatest()
    return np.flatnonzero(is_mixed), cells


def _donors(phases: Ints, periodic: bool) -> Ints:
    """For each fine cell, the flat index of the nearest voxel around it that has its new phase."""
    d, numbers = phases.ndim, np.arange(phases.size).reshape(phases.shape)
    mixed, cells = _smooth_phases(phases, periodic)
    rows, columns = np.nonzero(cells != phases.ravel()[mixed, None])
    found, wanted = mixed[rows], cells[rows, columns]
    voxels = np.array(np.unravel_index(found, phases.shape))
    places = np.array(np.unravel_index(columns, (CELLS,) * d))
    for steps in sorted(product((0, 1), repeat=d), key=sum, reverse=True):  # the farthest first
        moved = voxels + np.c_[[*steps]] * np.sign(places - CELLS // 2)
        at = tuple(_within(x, n, periodic) for x, n in zip(moved, phases.shape, strict=True))
        found = np.where(phases[at] == wanted, numbers[at], found)
    donors = np.kron(numbers, np.ones((CELLS,) * d, int))
    donors[*CELLS * voxels + places] = found
    return donors


@cache
def _gaussian(count: int, periodic: bool) -> Sparse:
    """From so many voxels in a line to their cells."""
    reach = math.ceil(3 * WIDTH)
    cells, offsets = np.arange(CELLS * count)[:, None], np.arange(-reach, reach + 1)
    weights = np.exp(-(((offsets - (cells % CELLS - CELLS // 2) / CELLS) / WIDTH) ** 2) / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    places = cells.repeat(len(offsets)), _within(cells // CELLS + offsets, count, periodic).ravel()
    return scipy.sparse.csr_array((weights.ravel(), places), (CELLS * count, count))


def _within(index: Ints, count: int, periodic: bool) -> Ints:
    return index % count if periodic else index.clip(0, count - 1)
