"""The response of a uniform medium, which stands in for the part of S that is not solved for."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...base.arrays import Floats
from ...base.ranks import ALONE
from ...case.settings import SolverSettings
from ...engines.assembled.engine import AssembledEngine
from ...engines.engine import Floating
from ...engines.log import SolverLog
from ...engines.spaces.discretization import Discretization
from ...media.material import Material
from ...media.sample import Sample
from .coarse import CoarseModel
from .loads import Loads
from .models import KnownModel, WeightedMesh
from .overlap import Overlap
from .response import full_response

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


@lru_cache(maxsize=1)
def stand_in(coarse: CoarseModel, *, weighted: bool) -> StandIn:
    """Both sides of a run share it."""
    with uniform_model(coarse, weighted=weighted) as (overlap, loads, model):
        return StandIn(
            loads, full_response(model, WeightedMesh(loads.space, overlap.weight), loads)[0]
        )


@contextmanager
def uniform_model(
    coarse: CoarseModel, *, weighted: bool
) -> Iterator[tuple[Overlap, Loads, KnownModel]]:
    """On this rank alone, with a few fine cells in each coarse one."""
    regions = coarse.regions
    shape = tuple(
        CELLS_PER_COARSE_CELL[len(regions.half)] * (int(np.sum(abs(x) < end * (1 + 1e-9))) - 1)
        for x, end in zip(regions.lines, regions.half, strict=True)
    )
    material, settings = Material.uniform(shape), SolverSettings()
    layout = Discretization(Sample(material, tuple(regions.half)), coarse.physics)
    with closing(AssembledEngine(layout, ALONE, "mumps", settings, SolverLog())) as engine:
        overlap = Overlap(engine.space, coarse, weighted=weighted)
        with engine.operator(material, Floating(), weight=overlap.weight) as operator:
            yield overlap, overlap.loads(material), KnownModel(engine, operator, settings.tolerance)
