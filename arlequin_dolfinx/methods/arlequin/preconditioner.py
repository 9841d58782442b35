"""The preconditioner of the Krylov steps: the response S of a smooth medium on a small grid."""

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
class Preconditioner:
    loads: Loads
    response: Floats

    def for_loads(self, loads: Loads) -> Floats:
        """Adapt the response to a sample's own loads.

        Under the weighted operator, the load of a coarse basis function scales with the mean of k
        over its support.
        """
        gains = np.r_[np.ones(loads.space.physics.loads), loads.strengths / self.loads.strengths]
        alike = self.loads.coordinates(gains[:, None] * loads.basis)
        return alike.T @ self.response @ alike


def preconditioner(
    coarse: CoarseModel, material: Material | None, *, weighted: bool
) -> Preconditioner:
    """Build it from a material's geometric means over blocks of voxels, or a uniform medium."""
    if material is None:
        return _preconditioner(coarse, None, weighted)
    weights = []
    for voxels, cells in zip(material.labels.shape, _shape(coarse), strict=True):
        edges = np.linspace(0, voxels, cells + 1)[:, None]
        covered = np.diff(np.clip(edges - np.arange(voxels), 0, 1), axis=0)
        weights.append(covered * cells / voxels)
    k = np.exp(material.log_means(weights))
    if material.solids is not None:  # Give each block about the phases' mean Poisson's ratio.
        shapes = material.moduli / material.magnitudes[:, None, None]
        k = np.multiply.outer(k, np.average(shapes, 0, material.counts))
    return _preconditioner(coarse, k.tobytes(), weighted)


@lru_cache(maxsize=1)
def _preconditioner(coarse: CoarseModel, moduli: bytes | None, weighted: bool) -> Preconditioner:
    """It is cached, so that the primal and dual formulations share it if their moduli agree."""
    k: Floats | None = None if moduli is None else np.frombuffer(moduli)
    if k is not None and k.size > np.prod(_shape(coarse)):
        k = k.reshape(-1, *(coarse.physics.loads,) * 2)
    with small_model(coarse, k, weighted=weighted) as (overlap, loads, model):
        response, _ = full_response(model, WeightedMesh(loads.space, overlap.weight), loads)
        return Preconditioner(loads, response)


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
    """Open a fine model on this rank alone, with a few cells in each coarse cell.

    `k` has the modulus of each of those cells, and is 1 by default.
    """
    regions, shape, settings = coarse.regions, _shape(coarse), SolverSettings()
    material = (
        Material.uniform(shape) if k is None else Material(np.arange(len(k)).reshape(shape), k)
    )
    layout = Discretization(Sample(material, tuple(regions.half)), coarse.physics)
    with closing(AssembledEngine(layout, ALONE, "mumps", settings, SolverLog())) as engine:
        overlap = Overlap(engine.space, coarse, weighted=weighted)
        with engine.operator(material, Neumann(), weight=overlap.weight) as operator:
            yield overlap, overlap.loads(material), KnownModel(engine, operator, settings.tolerance)
