"""Tell a scan of distinct phases from a picture of a continuous field."""

import numpy as np

from ....base.arrays import Floats, Ints
from .filters import Filter
from .noise import Noise, class_step

BINS = 24
FLAT = 0.3  # of the steepest slopes: below it a voxel lies on a plateau
LEAST_FLAT = 0.22  # of the voxels. A sine has 0.19.
LEAST_PEAK = 0.002  # of the voxels, in one bin
VALLEY = 1 / 3  # of a peak's height, which the histogram must fall to on the way to a higher one
SCATTER = 0.15  # of the step between phases: four fifths of the plateaus lie this near a level
LEAST_SPAN = 1 / 3  # of the grey range, from the darkest phase to the lightest
WIDEST_EDGE = 8  # voxels, over which the steepest slope must span the step between two phases


def phase_levels(patches: Floats, spacing: tuple[float, ...]) -> Floats:
    """The grey level of each phase, in rising order; none if the picture is continuous.

    Phases are plateaus at separate levels, with narrow edges between them.
    """
    # Slopes need a stronger filter than values do.
    span = class_step(patches, spacing, 2)
    width = Noise.of(patches).width_for(span / 4, spacing)
    smooth = Filter(spacing, max(width, 0.5))
    values, slopes = (
        np.array([smooth(x) for x in patches]),
        np.array([smooth.slope(x) for x in patches]),
    )
    steepest = np.quantile(slopes, 0.99)
    flat = values[slopes <= FLAT * steepest]
    if flat.size < LEAST_FLAT * values.size:
        return np.zeros(0)
    counts, edges = np.histogram(flat, BINS, tuple(np.quantile(flat, [0.001, 0.999])))
    peaks = [i for i in _peaks(counts) if counts[i] >= LEAST_PEAK * values.size]
    levels = np.array([np.median(flat[(edges[i] <= flat) & (flat <= edges[i + 1])]) for i in peaks])
    if len(levels) < 2 or np.ptp(levels) < LEAST_SPAN * span:
        return np.zeros(0)
    distances = abs(flat[:, None] - levels).min(axis=1)
    is_level = np.quantile(distances, 0.8) < SCATTER * np.diff(levels).min()
    is_sharp = np.diff(levels).max() <= WIDEST_EDGE * steepest
    return levels if is_level and is_sharp else np.zeros(0)


def _peaks(heights: Ints) -> list[int]:
    """The maxima that a valley parts from each higher one. Of equal ones, the first is higher."""
    found = []
    for i, height in enumerate(heights):
        left, right = np.flatnonzero(heights[:i] >= height), np.flatnonzero(heights[i:] > height)
        ways = [heights[j:i] for j in left[-1:]] + [heights[i : i + j] for j in right[:1]]
        if all(way.min() < VALLEY * height for way in ways):
            found.append(i)
    return found
