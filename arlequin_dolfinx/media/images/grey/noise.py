"""Measure the noise of a scan, and choose the Gaussian filter that it calls for."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....base.arrays import Floats, Mask
from .filters import Filter

QUIET = 1 / 12  # of the step between two classes: their threshold is then six deviations from each
WIDEST = 3.0  # voxels
MOST_CORRELATION = 0.7  # What varies more slowly than that is the specimen.


@dataclass(frozen=True)
class Noise:
    """Additive noise, whose correlation over n voxels is `correlation` to the power n²."""

    deviation: float
    correlation: float

    @classmethod
    def of(cls, patches: Floats) -> Self:
        """From the differences over one and two voxels. White noise makes them equal.

        Only the flatter half of the voxels counts, without a surround of one value.
        """
        slopes = np.array([Filter((1.0,) * x.ndim, 1.0).slope(x) for x in patches])
        varies = slopes > 1e-6 * slopes.max()
        if not varies.any():
            return cls(0.0, 0.0)
        flat = varies & (slopes <= np.median(slopes[varies]))
        axes = [axis for axis in range(1, patches.ndim) if patches.shape[axis] > 2]
        near, far = (_deviation(patches, flat, axes, lag) for lag in (1, 2))
        if not (axes and near and far):
            return cls(0.0, 0.0)
        correlations = np.linspace(0, MOST_CORRELATION, 71)
        ratios = ((1 - correlations**4) / (1 - correlations)) ** (len(axes) / 2)
        correlation = float(np.interp(far / near, ratios, correlations))
        return cls(near / (1 - correlation) ** (len(axes) / 2), correlation)

    def after(self, smoothing: Filter) -> float:
        """The deviation that the filter's Gaussian leaves."""
        variance = 1.0
        for sigma, radius in zip(smoothing.sigmas, smoothing.radii, strict=True):
            x = np.arange(-radius, radius + 1)
            weights = np.exp(-0.5 * (x / (sigma or 1)) ** 2)
            weights /= weights.sum()
            variance *= weights @ self.correlation ** np.subtract.outer(x, x) ** 2 @ weights
        return self.deviation * float(np.sqrt(variance))

    def width_for(self, step: float, spacing: tuple[float, ...]) -> float:
        """The least width that makes the noise small beside this step between grey levels."""
        widths = (np.arange(20 * WIDEST) / 20).tolist()
        return next((x for x in widths if self.after(Filter(spacing, x)) <= QUIET * step), WIDEST)


def class_step(patches: Floats, spacing: tuple[float, ...], classes: int) -> float:
    """The step between so many classes, if they were evenly spread over the grey range."""
    smooth = [Filter(spacing, 1.0)(x) for x in patches]
    return float(np.ptp(np.quantile(smooth, [0.002, 0.998]))) / (classes - 1)


def _deviation(patches: Floats, flat: Mask, axes: list[int], lag: int) -> float:
    """Donoho's estimate, from the median of Haar's diagonal details, which few edges disturb."""
    for axis in axes:
        lines = np.moveaxis(patches, axis, 0)
        patches = np.moveaxis(lines[lag:] - lines[:-lag], 0, axis) / np.sqrt(2)
        flat = flat.take(range(1, 1 + len(lines) - lag), axis)
    return float(np.median(abs(patches[flat]))) / 0.6745 if flat.any() else 0.0
