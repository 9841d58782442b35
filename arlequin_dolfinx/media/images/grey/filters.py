"""The filters of a grey scan: a Gaussian against noise, and then a sharpening against blur."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy  # which loads each of its parts when it is first used
from numpy.typing import NDArray

from ....base.arrays import Floats

TRUNCATE = 3.0  # deviations, at which the Gaussian ends
FURTHEST = 8  # voxels, over which the sharpening may reach
SPANNED = 0.7  # the share of an edge's height that its window must span


@dataclass(frozen=True)
class Filter:
    """Its lengths are in the shortest edge of a voxel, and are the same along each axis.

    The sharpening is the toggle mapping of Kramer and Bruckner (Pattern Recognition 7, 1975): a
    voxel takes the least or the greatest value in its window, whichever is nearer to its own. A
    blurred edge becomes a step at half its height, with no film of the grey levels between.
    """

    spacing: tuple[float, ...]
    width: float = 0.0  # the Gaussian's standard deviation; 0 for none
    reach: int = 0  # from a voxel to the ends of its window; 0 for no sharpening
    height: float = 0.5  # the share of an edge's height at which it becomes a step
    periodic: bool = False

    @property
    def sigmas(self) -> list[float]:
        return [self.width * min(self.spacing) / h for h in self.spacing]

    @property
    def radii(self) -> list[int]:
        return [int(TRUNCATE * sigma + 0.5) for sigma in self.sigmas]

    @property
    def margin(self) -> int:
        """The distance in voxels beyond which a value has no effect."""
        return max(self.radii) + self.reach

    def __call__(self, grey: NDArray[Any]) -> NDArray[Any]:
        """Integers stay integers, and so take no more memory and have no more levels."""
        values = grey.astype(np.result_type(grey.dtype.type, np.float32))
        if self.width:
            from skimage.filters import gaussian

            gaussian(values, self.sigmas, mode=self._mode, truncate=TRUNCATE, out=values)
        if self.reach:
            low, high = self.extremes(values)
            values = np.where(values - low >= self.height * (high - low), high, low)
        if grey.dtype.kind != "f":
            np.rint(values, out=values)
        return values.astype(grey.dtype, copy=False)

    def extremes(self, values: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value in the window of each voxel."""
        window = [2 * max(round(self.reach * min(self.spacing) / h), 1) + 1 for h in self.spacing]
        return (
            scipy.ndimage.minimum_filter(values, window, mode=self._mode),
            scipy.ndimage.maximum_filter(values, window, mode=self._mode),
        )

    def slope(self, grey: Floats) -> Floats:
        """The length of the gradient of the filtered values."""
        values, shortest = self(grey), min(self.spacing)
        parts = [
            scipy.ndimage.correlate1d(values, [-0.5, 0, 0.5], axis, mode=self._mode) * shortest / h
            for axis, h in enumerate(self.spacing)
        ]
        return np.sqrt(sum(x**2 for x in parts))

    def sharpening(self, patches: Floats) -> "Filter":
        """With the least reach that spans most of the height of the steepest edges."""
        smooth = [replace(self, reach=0)(x) for x in patches]

        def ranges(reach: int) -> Floats:
            return np.ptp([replace(self, reach=reach).extremes(x) for x in smooth], axis=1)

        slopes = ranges(1)
        steep = slopes >= 0.75 * np.quantile(slopes, 0.995)
        for reach in range(1, FURTHEST):
            near, far = (np.median(ranges(x)[steep]) for x in (reach, 2 * reach + 1))
            if near >= SPANNED * far:
                return replace(self, reach=reach)
        return replace(self, reach=FURTHEST)

    @property
    def _mode(self) -> str:
        return "wrap" if self.periodic else "reflect"
