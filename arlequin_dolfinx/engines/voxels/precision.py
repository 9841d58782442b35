"""Which of the engine's arrays may be in single precision."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

ROUNDING = 6e-8  # the relative error of a number in single precision
# The rounding of the coefficients must be far below the tolerance.
SINGLE_TOLERANCE, DELICATE_TOLERANCE = 1e-5, 1e-3
# The steps may be in single precision up to this contrast, and up to this `Precision.noise`.
SINGLE_CONTRAST, SINGLE_NOISE = 1e7, 0.05


@dataclass(frozen=True)
class Precision:
    coefficients: type
    steps: type
    # The energy of the error that rounding a field to single precision makes, at most, relative to
    # the field's own.
    noise: float

    @classmethod
    def of(cls, tolerance: float, *, contrast: float, cells: int, is_delicate: bool) -> Self:
        """For a sample of so many `cells` across. A delicate one takes double precision sooner."""
        noise = contrast * (ROUNDING * cells) ** 2
        if tolerance < (DELICATE_TOLERANCE if is_delicate else SINGLE_TOLERANCE):
            return cls(np.float64, np.float64, noise)
        is_single = contrast <= SINGLE_CONTRAST * (1 + 1e-9) and noise <= SINGLE_NOISE
        return cls(np.float32, np.float32 if is_single else np.float64, noise)

    def of_field(self, tolerance: float) -> type:
        """The type in which the steps are summed, for a solve to this tolerance."""
        return self.steps if self.noise <= tolerance**2 else np.float64

    def doubled(self) -> Self:
        """The same, with the steps in double precision."""
        return replace(self, steps=np.float64)
