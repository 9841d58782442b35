"""When conjugate gradients have converged, and when they have stalled."""

from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

PATIENCE = 60  # steps in which the gains must fall tenfold
RESTARTS = 12
RESOLVED = 1e-18  # below this share of its first value, Φ is the rounding of the field itself


class Descent:
    """Follows Φ, the energy that a solve minimizes, whose size is the solution's squared norm.

    Each step lowers Φ by a gain that is known exactly. The squared error is the sum of the gains to
    come, which is estimated from the slowest of their last rates. Rounding can feign such a fall.
    So each run of steps is followed by `verify`, and the steps go on if they were misled.
    """

    def __init__(
        self, value: float, tolerance: float, contrast: float, precision: DTypeLike, limit: int
    ) -> None:
        self.gains: list[float] = []
        self.failure: str | None = None
        self.is_over = False
        self.share = 0.0  # of the work that is done, as far as can be told
        self._value, self._tolerance, self._limit = value, max(tolerance, 1e-13), limit
        self._initial = value
        # Where nothing spans the sample Φ falls to zero, and cannot be its own yardstick.
        self._floor = abs(value) * 1e-6 / contrast
        self._rounding = 100 * float(np.finfo(precision).eps)
        # A rounded flux of the best conductor is a load on the worst.
        self._noise = min(self._rounding**2 * max(contrast / 100, 1), 1e-4)
        self._first, self._restarts, self._converged = 0, 0, False

    def goes_on(self, gain: float) -> bool:
        """Take in a step. False if it is time to verify."""
        self.gains.append(gain)
        self._value -= gain
        gains, run = self.gains, self.gains[self._first :]
        wanted = self._tolerance**2 * self._size
        rate = max((b / a if a > 0 else 1 for a, b in pairwise(run[-3:])), default=1)
        # Until there is a rate below 1, only a gain far below the tolerance counts.
        remaining = gain * (min(max(rate, 0.1) / (1 - rate), 100) if rate < 1 else 100)
        self._converged = remaining <= wanted
        if 0 < wanted < gain <= gains[0]:  # The gains fall about geometrically.
            self.share = float(np.log(gains[0] / gain) / np.log(gains[0] / wanted))
        if self._converged:
            return False
        if len(gains) >= self._limit:
            self._fail("solver.max_iterations", "Raise solver.max_iterations, or set")
        elif (
            len(gains) > PATIENCE + 3
            and min(gains[-3:]) > max(gains[-PATIENCE - 3 : -PATIENCE]) / 10
        ):
            self._fail("it stalled")
        # Past this the residual, or Φ itself, is mostly the rounding of the earlier steps.
        spent = gain < self._noise * max(run) or self._size < 10 * self._rounding * sum(run)
        return not (self.failure or spent)

    def verify(self, value: float) -> None:
        """Take in Φ as it really is."""
        drift, self._value = abs(value - self._value), value
        allowed = max(self._tolerance / 10, 1e-11) * self._size
        self._first, self._restarts = len(self.gains), self._restarts + 1
        if self._size < RESOLVED * abs(self._initial) or value > self._initial + allowed:
            self._fail("rounding errors outweigh it")
        elif self._converged and drift <= allowed:
            self.is_over = True
        elif self.failure or self._restarts >= RESTARTS:
            self._fail("rounding errors outweigh it")

    @property
    def _size(self) -> float:
        return max(abs(self._value), self._floor)

    def _fail(
        self, cause: str, remedy: str = "Lower the contrast, raise solver.tolerance, or set"
    ) -> None:
        self.is_over = True
        self.failure = self.failure or (
            f"A linear solve stopped short of its tolerance after {len(self.gains)} iterations "
            f"({cause}). {remedy} solver.linear to mumps."
        )
