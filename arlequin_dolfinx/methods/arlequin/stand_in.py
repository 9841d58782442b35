"""The response of a small, smooth medium, which stands in for the rest of S in the Krylov steps."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...base.arrays import Floats
from ...base.ranks import ALONE
from ...case.settings import SolverSettings
from ...engines.assembled.engine import AssembledEngine
from ...engines.engine import Neumann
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


def stand_in(coarse: CoarseModel, material: Material | None, *, weighted: bool) -> StandIn:
    """Of a material's geometric means over small blocks of voxels, or else of a uniform one."""
    if material is None:
        return _stand_in(coarse, None, weighted)
    weights = []
    for voxels, cells in zip(material.labels.shape, _shape(coarse), strict=True):
        edges = np.linspace(0, voxels, cells + 1)[:, None]
        covered = np.diff(np.clip(edges - np.arange(voxels), 0, 1), axis=0)
        weights.append(covered * cells / voxels)
    k = np.exp(material.log_means(weights))
    if material.solids is not None:  # with about the phases' Poisson's ratio
        shapes = material.moduli / material.magnitudes[:, None, None]
        k = np.multiply.outer(k, np.average(shapes, 0, material.counts))
    return _stand_in(coarse, k.tobytes(), weighted)


@lru_cache(maxsize=1)
def _stand_in(coarse: CoarseModel, moduli: bytes | None, weighted: bool) -> StandIn:
    """The sides of a run share it, if they can."""
    k: Floats | None = None if moduli is None else np.frombuffer(moduli)
    if k is not None and k.size > np.prod(_shape(coarse)):
        k = k.reshape(-1, *(coarse.physics.loads,) * 2)
    with small_model(coarse, k, weighted=weighted) as (overlap, loads, model):
        response, _ = full_response(model, WeightedMesh(loads.space, overlap.weight), loads)
        return StandIn(loads, response)


def _shape(coarse: CoarseModel) -> tuple[int, ...]:
    regions = coarse.regions
    return tuple(
        CELLS_PER_COARSE_CELL[len(regions.half)] * (int(np.sum(abs(x) < end * (1 + 1e-9))) - 1)
        for x, end in zip(regions.lines, regions.half, strict=True)
    )


@contextmanager
def small_model(
    coarse: CoarseModel, k: Floats | None = None, *, weighted: bool
) -> Iterator[tuple[Overlap, Loads, KnownModel]]:
    """On this rank alone, with a few fine cells in each coarse one, whose k is 1 by default."""
    regions, shape, settings = coarse.regions, _shape(coarse), SolverSettings()
    material = (
        Material.uniform(shape) if k is None else Material(np.arange(len(k)).reshape(shape), k)
    )
    layout = Discretization(Sample(material, tuple(regions.half)), coarse.physics)
    with closing(AssembledEngine(layout, ALONE, "mumps", settings, SolverLog())) as engine:
        overlap = Overlap(engine.space, coarse, weighted=weighted)
        with engine.operator(material, Neumann(), weight=overlap.weight) as operator:
            yield overlap, overlap.loads(material), KnownModel(engine, operator, settings.tolerance)
