"""What the filters see of a sample's own tensor, whatever the method made of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.special

from ...base.arrays import Floats
from ..formulations.mean import mean_of_formulations
from ..formulations.solution import Solution

MARGIN = 1.1  # since the draws are neither normal nor quite independent


@dataclass(frozen=True)
class LocalResponse:
    tensor: Floats
    errors: Floats  # draws of its error, (draws, loads, loads): see `methods/filters.py`
    scale: Floats  # the diagonal of the side that gave those

    @cached_property
    def relative(self) -> Floats:
        """The draws of the diagonal, over it: (draws, loads). 0 along an axis that is blocked."""
        return self.errors.diagonal(0, 1, 2) / np.where(self.scale != 0, abs(self.scale), np.inf)

    @property
    def deviation(self) -> Floats:
        """Relative, of the diagonal."""
        return rms(self.relative)

    @property
    def principal(self) -> tuple[Floats, Floats]:
        """The principal values, and their relative deviations."""
        values, axes = np.linalg.eigh(self.tensor)
        errors = (axes.T @ self.errors @ axes).diagonal(0, 1, 2)
        return abs(values), rms(errors) / np.where(abs(values) > 0, abs(values), np.inf)

    @property
    def student(self) -> float:
        """From a deviation to a 95% half-width."""
        return MARGIN * float(scipy.special.stdtrit(len(self.errors), 0.975))

    @property
    def scatter(self) -> Floats:
        """Its 95% half-width as an estimate for the infinite medium."""
        return self.student * rms(self.errors)


def local_response(solution: Solution) -> LocalResponse | None:
    """None for a black box, whose flux is not known."""
    records = solution.records
    sides = [
        side.local(records[name])
        for name, side in solution.formulations.items()
        if "local" in records[name]
    ]
    if not sides:
        return None
    (first, errors), (last, _) = sides[0], sides[-1]
    return LocalResponse(mean_of_formulations(first, last), errors, first.diagonal())


def rms(draws: Floats) -> Floats:
    return np.hypot.reduce(abs(draws), axis=0) / np.sqrt(len(draws))
