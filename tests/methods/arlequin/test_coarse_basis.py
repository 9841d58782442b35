"""The coarse basis as a product of one factor for each axis, against the assembled one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx.base.ranks import ALONE
from arlequin_dolfinx.base.threads import Team
from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.engines.spaces.discretization import Discretization
from arlequin_dolfinx.media.material import Material
from arlequin_dolfinx.media.sample import Sample
from arlequin_dolfinx.methods.arlequin.coarse import CoarseModel
from arlequin_dolfinx.methods.arlequin.coarse_basis import LatticeBasis, StoredBasis
from arlequin_dolfinx.methods.arlequin.regions import lay_out
from arlequin_dolfinx.physics.conduction import Conduction
from arlequin_dolfinx.physics.elasticity import Elasticity


class FullyIntegrated(Elasticity):
    """The stored C is assembled as the fine energy is, and the lattice's has no B-bar."""

    dilatation = None


@pytest.mark.parametrize(
    ("physics", "conforming", "shape"),
    [
        (Conduction(2), True, (21, 16)),
        (Conduction(3), True, (9, 8, 11)),
        (Conduction(3), False, (9, 12, 10)),
        (FullyIntegrated(2), True, (13, 10)),
    ],
)
def test_they_are_the_same_matrices(physics, conforming, shape):
    extent, case = (
        (1.0, 1.7, 0.8)[: len(shape)],
        load_case({"medium": {"kind": "uniform", "values": [1]}}, {}),
    )
    grid = Discretization(Sample(Material.uniform(shape), extent), physics, conforming).space(
        ALONE, Team(2)
    )
    coarse = CoarseModel(lay_out(case, extent, shape), physics, triangles=False)
    ours, stored = LatticeBasis(grid, coarse), StoredBasis(grid, coarse)
    rng = np.random.default_rng(0)
    masses = grid.integrals(rng.random(shape) * coarse.regions.in_overlap(grid.centres))
    loads = [(ours.h1(), stored.h1()), (ours.lumped(masses), stored.lumped(masses))]
    for a, b in loads:
        assert_allclose(a.gram, b.gram, atol=1e-11)
    fields = rng.random((grid.size, 2))
    for a, b in [(ours.matrix, stored.matrix), *((a.matrix, b.matrix) for a, b in loads)]:
        assert_allclose(a @ np.eye(a.shape[1]), b.toarray(), atol=1e-11)
        assert_allclose(a.T @ fields, b.T @ fields, atol=1e-10)
