"""Otsu's thresholds, and the classes that thresholds make."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....base.arrays import Floats, Ints, slabs
from ....base.distributed import GlobalArray, own_part, sum_over_ranks, value_range
from ....base.errors import InputError

BINS = 256  # among which several thresholds are searched for
OUTLIERS = 1e-4  # the share of the voxels at either end that those bins need not cover


def classes_of(values: NDArray[Any], cuts: Iterable[float]) -> Ints:
    """Label each voxel with the number of thresholds that its grey value reaches."""
    labels = np.zeros(values.shape, np.uint8)
    for cut in cuts:
        labels += values >= cut
    return labels


def histogram(grey: GlobalArray) -> tuple[Floats, Floats]:
    """Return the counts and the edges of fine bins. Collective."""
    low, high = map(float, value_range(grey))
    if grey.dtype.kind != "f" and high - low < 2**16:
        bins, ends = int(high - low) + 1, (low - 0.5, high + 0.5)
    else:
        bins, ends = 4096, (low, high)
    counts, own = np.zeros(bins), own_part(grey)
    for at in slabs(own.shape):
        counts += np.histogram(own[at].astype(float), bins, ends)[0]
    return sum_over_ranks(grey, counts), np.linspace(*ends, bins + 1)


def coarsened(counts: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The same histogram in at most `BINS` bins, which a few hot pixels do not stretch."""
    first, last = 0, len(counts) - 1
    if np.count_nonzero(counts) > BINS:
        first, last = np.searchsorted(counts.cumsum() / counts.sum(), [OUTLIERS, 1 - OUTLIERS])
    starts = np.arange(first, last + 1, -(-(last + 1 - first) // BINS))
    return np.add.reduceat(counts[: last + 1], starts), edges[[*starts, last + 1]]


def otsu(grey: GlobalArray, classes: int) -> tuple[float, ...]:
    """Return the thresholds that maximize the variance between so many classes. Collective."""
    low, high = value_range(grey)
    if low == high:
        raise InputError(f"the image has the one value {low:g}, so no threshold divides it")
    counts, edges = histogram(grey)
    return (_one(counts, edges),) if classes == 2 else _several(*coarsened(counts, edges), classes)


def _one(counts: Floats, edges: Floats) -> float:
    below, moment = np.cumsum(counts), np.cumsum(counts * np.arange(len(counts)))
    sizes = below * (below[-1] - below)
    spread = (moment[-1] * below - below[-1] * moment)[:-1] ** 2 / sizes[:-1]
    best = np.flatnonzero(spread == spread.max())  # a gap in the histogram is cut in its middle
    return float(edges[best[len(best) // 2] + 1])


def _several(counts: Floats, edges: Floats, classes: int) -> tuple[float, ...]:
    from skimage.filters import threshold_multiotsu

    if (levels := np.count_nonzero(counts)) < classes:
        raise InputError(
            f"the image has {levels} distinct grey levels, too few for {classes} classes: "
            f"use --threshold otsu:{levels}"
        )
    # scikit-image misplaces the weight of the first bin, so that one is left empty.
    shares = np.r_[0, counts / counts.sum()]
    starts = np.r_[0, threshold_multiotsu(classes=classes, hist=(shares, np.arange(len(shares))))]
    moments = counts * (edges[1:] + edges[:-1]) / 2
    means = np.add.reduceat(moments, starts) / np.add.reduceat(counts, starts)
    # The best thresholds lie midway between the means, in a gap of the histogram too.
    return tuple(((means[1:] + means[:-1]) / 2).tolist())
