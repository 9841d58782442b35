"""From a record to k̄."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....base.arrays import Floats
from ....base.tensors import symmetric
from ....base.timing import Stopwatch
from ....case.settings import FitSettings
from ...method import MethodResult, Record
from ..coarse import CoarseProblem
from ..unknowns import Unknowns
from .condensed import Condensed
from .initial_guess import improved
from .misfit import Equations, Misfit, Point
from .optimizers import OPTIMIZERS, newton


@dataclass(frozen=True)
class Fitter:
    problems: list[CoarseProblem]
    unknowns: Unknowns
    settings: FitSettings
    start: Floats | None  # the user's k̄₀, in the solvers' unit
    clock: Stopwatch
    equations: Callable[[CoarseProblem, Record], Equations] = Condensed

    def estimate(self, record: Record, near: Floats | None = None) -> MethodResult:
        """Fit k̄ as the settings say, or by Newton's method from a tensor `near` the optimum."""
        misfit, settings = self.misfit(record), self.settings
        with self.clock("fit"):
            if near is not None:
                return newton(misfit, self.unknowns.nearest(near), settings.tolerance, None)
            theta = self.unknowns.nearest(first_guess(record) if self.start is None else self.start)
            if settings.improve_start:
                theta = improved(misfit, theta)
            optimizer = OPTIMIZERS[settings.optimizer]
            return optimizer(misfit, theta, settings.tolerance, settings.max_iterations)

    def at(self, record: Record, tensor: Floats) -> Point:
        """The coupled solution at one k̄."""
        return self.misfit(record).at(self.unknowns.nearest(tensor))

    def misfit(self, record: Record) -> Misfit:
        return Misfit([self.equations(problem, record) for problem in self.problems], self.unknowns)


def first_guess(record: Record) -> Floats:
    """Estimate k̄ ≈ (∫ α₂) S₀₀⁻¹, where S₀₀ is the enrichments' block of S."""
    loads = record["gap"].shape[1]
    return symmetric(record["gap"][:loads] @ np.linalg.inv(record["response"][:loads, :loads]))
