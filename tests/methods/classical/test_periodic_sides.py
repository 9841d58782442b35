"""Mixed uniform boundary conditions with periodic lateral faces."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import homogenize
from tests.support import blobs

VOXELS = {"solver.engine": "voxels", "solver.tolerance": 1e-7, "solver.threads": 2}


def solve(picture, settings, **material):
    return homogenize(picture, settings={"classical.sides": "periodic", **settings}, **material)


@pytest.mark.parametrize("settings", [{}, VOXELS])
@pytest.mark.parametrize("shape", [(9, 12), (5, 6, 7)])
@pytest.mark.parametrize(
    "material",
    [
        {"phases": {0: 1, 1: 5, 2: 20}},
        {"phases": {0: 0, 1: 5, 2: 20}},
        {"phases": {0: 1, 1: 5, 2: 20}, "contacts": {"1:2": 1}, "pixel_size": 2},
    ],
)
def test_they_equal_the_period_of_the_mirrored_sample(material, shape, settings):
    """A plane of symmetry across the load is at one potential, as a Dirichlet face is."""
    picture, settings = blobs(shape, phases=3, size=1, seed=4), {**settings, "medium.smooth": False}
    found = solve(picture, settings, **material)
    # Among pores the two keep other cells that hang on a corner. A plane period has Keller's dual.
    is_plain = "contacts" not in material and material["phases"][0]
    formulations = ["primal", "dual"][: len(shape) - 1] if is_plain else ["dual"]
    for axis in range(len(shape)):
        mirrored = np.concatenate([picture, np.flip(picture, -1 - axis)], -1 - axis)
        for formulation in formulations:
            own = {"mesh.scheme": formulation, "medium.smooth": False}
            period = homogenize(mirrored, periodic=True, refine=1, settings=own, **material)
            assert_allclose(found[formulation][axis, axis], period.tensor[axis, axis], rtol=1e-7)


@pytest.mark.parametrize("settings", [{}, VOXELS])
def test_a_path_may_cross_a_lateral_face(settings):
    picture = np.zeros((5, 3), int)
    picture[0, :2] = picture[-1, 1:] = 1
    assert homogenize(picture, phases={0: 0, 1: 1}, method="mixed").tensor[0, 0] == 0
    # Half a link, three links and half a link in series, in a box of 3 by 5.
    assert solve(picture, settings, phases={0: 0, 1: 1}).dual[0, 0] == pytest.approx(3 / 5 / 4)


def test_on_a_mesh_of_symmetric_cells_they_change_nothing():
    medium = {"kind": "inclusions", "values": [1, 0], "fraction": 0.4, "epsilon": 2}
    found, plain = solve({"medium": medium}, {}), homogenize({"medium": medium}, method="mixed")
    assert_allclose(found.primal.diagonal(), plain.primal.diagonal(), rtol=1e-3)
