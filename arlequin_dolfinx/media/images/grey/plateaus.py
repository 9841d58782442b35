"""Tell a scan of distinct phases from a picture of a continuous field."""

import numpy as np
import scipy  # which loads each of its parts when it is first used

from ....base.arrays import Floats
from .filters import Filter

BINS = 32
LEAST_SHARE = 0.01  # of the voxels, in the three bins of a peak
FLAT = 0.25  # the lower quartile of the slope, over the slope at the edges. A sine's is 0.38.


def phase_levels(patches: Floats, sharpening: Filter) -> Floats:
    """The grey level of each phase, in rising order; none if the picture is continuous.

    Phases make separate peaks in the histogram. A sine does too, but it has no plateaus.
    """
    sharp = np.array([sharpening(x) for x in patches])
    low, high = np.quantile(sharp, [0.002, 0.998])
    if low == high:
        return np.zeros(0)
    counts, edges = np.histogram(sharp, BINS, (low, high))
    shares = np.convolve(np.pad(counts, 1) / sharp.size, [1, 1, 1], "full")[1:-1]
    peaks = [x for x in _peaks(np.pad(shares, 1)) - 2 if shares[x + 1] >= LEAST_SHARE]
    if len(peaks) < 2:
        return np.zeros(0)
    bin_width = edges[1] - edges[0]
    centres = low + (np.array(peaks) + 0.5) * bin_width
    levels = np.array([np.median(sharp[abs(sharp - x) <= 2 * bin_width]) for x in centres])
    classes = np.digitize(sharp, (levels[1:] + levels[:-1]) / 2)
    on_edge = np.array([np.not_equal(*Filter(sharpening.spacing).extremes(x)) for x in classes])
    smooth = Filter(sharpening.spacing, max(sharpening.width, 0.7, 0.7 * sharpening.reach))
    slopes = np.array([_slope(smooth(x), sharpening.spacing) for x in patches])
    is_flat = on_edge.any() and np.quantile(slopes, 0.25) < FLAT * np.median(slopes[on_edge])
    return levels if is_flat else np.zeros(0)


def _peaks(heights: Floats) -> Floats:
    """The maxima from which the way to any higher one falls by half. Of equal ones, the first."""
    found = []
    for i in np.flatnonzero(heights):
        (left,), (right,) = (
            np.nonzero(heights[:i] >= heights[i]),
            np.nonzero(heights[i:] > heights[i]),
        )
        ways = [heights[j:i] for j in left[-1:]] + [heights[i : i + j] for j in right[:1]]
        if all(way.min() <= heights[i] / 2 for way in ways):
            found.append(i)
    return np.array(found)


def _slope(values: Floats, spacing: tuple[float, ...]) -> Floats:
    parts = [scipy.ndimage.correlate1d(values, [-1, 0, 1], i) / h for i, h in enumerate(spacing)]
    return np.hypot.reduce(parts)
