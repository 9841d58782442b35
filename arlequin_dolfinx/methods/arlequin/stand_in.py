"""The response of a uniform medium, which stands in for the part of S that is not solved for."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...base.ranks import ALONE
from ...base.timing import Stopwatch
from ...case.settings import SolverSettings
from ...engines.assembled.engine import AssembledEngine
from ...engines.log import SolverLog
from ...engines.spaces.discretization import Discretization
from ...media.material import Material
from ...media.sample import Sample
from .coarse import CoarseModel
from .loads import Loads

CELLS_PER_COARSE_CELL = {2: 8, 3: 4}


@dataclass(frozen=True)
class StandIn:
    loads: Loads
    response: Floats

    def like(self, loads: Loads) -> Floats:
        """For other loads: under the weighted operator, a hat's grows with the conductor there."""
        gains = np.r_[np.ones(loads.space.physics.loads), loads.strengths / self.loads.strengths]
        alike = self.loads.coordinates(gains[:, None] * loads.basis)
        return alike.T @ self.response @ alike


def small_engine(coarse: CoarseModel, clock: Stopwatch) -> AssembledEngine:
    """On this rank alone, for a uniform sample with a few fine cells in each coarse one."""
    regions = coarse.regions
    shape = tuple(
        CELLS_PER_COARSE_CELL[len(regions.half)] * (int(np.sum(abs(x) < end * (1 + 1e-9))) - 1)
        for x, end in zip(regions.lines, regions.half, strict=True)
    )
    layout = Discretization(Sample(Material.uniform(shape), tuple(regions.half)), coarse.physics)
    return AssembledEngine(layout, ALONE, "mumps", SolverSettings(), SolverLog(clock))
