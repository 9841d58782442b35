"""The stopping test of conjugate gradients, which detects convergence and stagnation."""

from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

PATIENCE = 60  # A solve has stalled if its gains do not fall tenfold in this many steps.
RESTARTS = 12
# Below this fraction of its first value, Φ is only the rounding error of the field.
RESOLVED = 1e-18


class Descent:
    """Tracks Φ, the energy that a solve minimizes. Its size is the solution's squared norm.

    Each step lowers Φ by a gain that is known exactly. The squared error is the sum of all later
    gains, which is extrapolated from the slowest recent rate. Rounding errors can make the gains
    fall while the true error does not. So after each run of steps `verify` checks Φ against a fresh
    evaluation, and the iteration restarts if they disagree.
    """

    def __init__(
        self,
        value: float,
        tolerance: float,
        contrast: float,
        precision: DTypeLike,
        limit: int,
        *,
        has_fluid: bool = False,
    ) -> None:
        self.gains: list[float] = []
        self.failure: str | None = None
        self.is_over = False
        self.share = 0.0  # the estimated fraction of the work that is done
        self._value, self._tolerance, self._limit = value, max(tolerance, 1e-13), limit
        self._initial = value
        # If the sample does not percolate Φ tends to zero, so the error needs another scale.
        self._floor = abs(value) * 1e-6 / contrast
        self._patience = PATIENCE
        if has_fluid:
            # The error need not be below the energy of the stand-in for its shear modulus. Its
            # pressure evens out slowly, since the coarse levels have no flow along the pores.
            self._floor, self._patience = abs(value) / contrast / self._tolerance**2, limit
        self._rounding = 100 * float(np.finfo(precision).eps)
        # The rounding error of a flux in the best conductor acts as a load on the worst.
        self._noise = min(self._rounding**2 * max(contrast / 100, 1), 1e-4)
        self._first, self._restarts, self._converged = 0, 0, False

    def goes_on(self, gain: float) -> bool:
        """Record a step's gain. Return False if it is time to `verify`."""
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
            len(gains) > self._patience + 3
            and min(gains[-3:]) > max(gains[-self._patience - 3 : -self._patience]) / 10
        ):
            self._fail("it stalled")
        # Past this the residual, or Φ itself, is mostly the rounding of the earlier steps.
        spent = gain < self._noise * max(run) or self._size < 10 * self._rounding * sum(run)
        return not (self.failure or spent)

    def verify(self, value: float) -> None:
        """Compare the tracked Φ with its true value, and decide whether the solve is over."""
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
