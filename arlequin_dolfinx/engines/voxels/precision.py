"""Which of the engine's arrays may be in single precision."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

ROUNDING = 6e-8  # the relative error of a number in single precision
# The rounding of the coefficients must be far below the tolerance.
SINGLE_TOLERANCE, DELICATE_TOLERANCE = 1e-5, 1e-3
# The steps may be in single precision up to this contrast, and up to this `Precision.noise`.
SINGLE_CONTRAST, SINGLE_NOISE = 1e7, 0.05
# The diagonal of a solid's coarse matrix is raised by at least this, which is above its rounding.
LEAST_SHIFT: dict[type, float] = {np.float32: 5e-7, np.float64: 1e-13}


@dataclass(frozen=True)
class Precision:
    coefficients: type
    steps: type
    contrast: float
    cells: int  # across the sample

    @classmethod
    def of(cls, tolerance: float, *, contrast: float, cells: int, is_delicate: bool) -> Self:
        """A sample that `is_delicate` takes double precision at a looser tolerance."""
        if tolerance < (DELICATE_TOLERANCE if is_delicate else SINGLE_TOLERANCE):
            return cls(np.float64, np.float64, contrast, cells)
        single = cls(np.float32, np.float32, contrast, cells)
        is_enough = contrast <= SINGLE_CONTRAST * (1 + 1e-9) and single.noise <= SINGLE_NOISE
        return single if is_enough else single.doubled()

    @property
    def noise(self) -> float:
        """The energy that rounding a field to single precision may add, relative to its own."""
        return self.contrast * (ROUNDING * self.cells) ** 2

    @property
    def blocks(self) -> type:
        """The type of a solid's coarse matrix. Its shift must be below the least eigenvalue."""
        is_single = self.steps == np.float32 and self._least_eigenvalue > LEAST_SHIFT[np.float32]
        return np.float32 if is_single else np.float64

    @property
    def shift(self) -> float:
        """The fraction by which that matrix's diagonal is raised, for loose grains and hinges."""
        return max(self._least_eigenvalue / 1000, LEAST_SHIFT[self.blocks])

    def of_field(self, tolerance: float) -> type:
        """The type in which the steps are summed, for a solve to this tolerance."""
        return self.steps if self.noise <= tolerance**2 else np.float64

    def doubled(self) -> Self:
        """The same, with the steps in double precision."""
        return replace(self, steps=np.float64)

    @property
    def _least_eigenvalue(self) -> float:
        """A rough estimate for the coarse matrix, relative to its diagonal."""
        return 10 / self.contrast / self.cells**2
