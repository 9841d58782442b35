"""The filters of a grey scan: a Gaussian against noise, and then a sharpening against blur."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy  # which loads each of its parts when it is first used
from numpy.typing import NDArray

from ....base.arrays import Floats

TRUNCATE = 3.0  # deviations, at which the Gaussian ends
FURTHEST = 8  # voxels, over which the sharpening may reach
NOISE_RANGE = 5.5  # deviations, which noise alone seldom spans in a window
# The window ends where an edge's slope has fallen to this share of its greatest. The smallest
# window gets the benefit of the doubt, since it spares thin features.
FLANKS = [0.6] + [0.45] * (FURTHEST - 1)


@dataclass(frozen=True)
class Filter:
    """The Gaussian is round in space, and its width counts in the shortest edge of a voxel.

    The sharpening is the toggle mapping of Kramer and Bruckner (Pattern Recognition 7, 1975): a
    voxel takes the least or the greatest value in its window, whichever is nearer to its own. A
    blurred edge becomes a step at half its height, with no film of the grey levels between.
    """

    spacing: tuple[float, ...]
    width: float = 0.0  # the Gaussian's standard deviation; 0 for none
    reach: tuple[int, ...] = ()  # by axis, in voxels, to the ends of the window; () for none
    height: float = 0.5  # the share of an edge's height at which it becomes a step
    floor: float = 0.0  # the height up to which an edge is taken for noise, and left alone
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
        return max(self.radii) + max(self.reach, default=0)

    def __call__(self, grey: NDArray[Any]) -> NDArray[Any]:
        """Integers stay integers, and so take no more memory and have no more levels."""
        values = grey.astype(np.result_type(grey.dtype.type, np.float32))
        if self.width:
            from skimage.filters import gaussian

            gaussian(values, self.sigmas, mode=self._mode, truncate=TRUNCATE, out=values)
        if self.reach:
            window = [2 * x + 1 for x in self.reach]
            low = scipy.ndimage.minimum_filter(values, window, mode=self._mode)
            high = scipy.ndimage.maximum_filter(values, window, mode=self._mode)
            nearer = np.where(values - low >= self.height * (high - low), high, low)
            np.copyto(values, nearer, where=high - low > self.floor)
        if grey.dtype.kind != "f":
            np.rint(values, out=values)
        return values.astype(grey.dtype, copy=False)

    def slope(self, grey: Floats) -> Floats:
        """The length of the gradient of the filtered values."""
        values, shortest = self(grey), min(self.spacing)
        parts = [
            scipy.ndimage.correlate1d(values, [-0.5, 0, 0.5], axis, mode=self._mode) * shortest / h
            for axis, h in enumerate(self.spacing)
        ]
        return np.sqrt(sum(x**2 for x in parts))

    def sharpening(self, patches: Floats, noise: float) -> "Filter":
        """Add a sharpening whose window suits the blur along each axis.

        `noise` is the deviation that the Gaussian leaves.
        """
        smooth = np.array([self(x) for x in patches])
        reach = tuple(_reach(np.moveaxis(smooth, axis, 0)) for axis in range(1, smooth.ndim))
        return replace(self, reach=reach, floor=NOISE_RANGE * noise)

    @property
    def _mode(self) -> str:
        return "wrap" if self.periodic else "reflect"


def _reach(lines: Floats) -> int:
    """The distance along the first axis from the middle of the steepest edges to their flanks."""
    padded = np.pad(lines, [(FURTHEST + 1,) * 2] + [(0, 0)] * (lines.ndim - 1), "edge")

    def rise(reach: int) -> Floats:
        return (
            padded[FURTHEST + 1 + reach :][: len(lines)]
            - padded[FURTHEST + 1 - reach :][: len(lines)]
        )

    slopes = rise(1) + rise(2)  # Chosen by one rise alone, the noise would inflate that one.
    steep = abs(slopes) >= 0.9 * np.quantile(abs(slopes), 0.995)
    rises = [np.median((rise(x) * np.sign(slopes))[steep]) for x in range(1, FURTHEST + 2)]
    ends = np.flatnonzero(np.diff(rises) <= np.multiply(FLANKS, rises[0]))
    return int(ends[0]) + 1 if len(ends) else FURTHEST
