"""The tensor of the very sample, and the bars of what is derived from a tensor."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import Result, homogenize
from tests import independent
from tests.support import SQUARES, blobs, cut, obnosov

PHASES = {0: 1, 1: 10}


def test_it_is_the_limit_under_mixed_conditions_and_has_a_small_bar(tmp_path):
    picture = blobs((24, 30), size=3) & blobs((24, 30), size=2, seed=1)
    result = homogenize(picture, phases=PHASES, refine=1, exact_voxels=True)
    k = independent.voxels(picture, PHASES, refine=8)
    upper = independent.primal(k, "mixed").diagonal()
    lower = np.array([independent.network(k, "mixed", axis) for axis in range(2)])
    value, bar = (x.diagonal() for x in (result.apparent.tensor, result.apparent.uncertainty))
    assert (value - bar < upper).all() and (value + bar > lower).all()
    assert (bar < 0.02 * value).all() and (5 * bar < result.uncertainty.total.diagonal()).all()

    (tmp_path / "result.json").write_text(result.to_json())
    stored = json.loads(result.to_json())["apparent"]
    assert stored["tensor"][0][1] is None and stored["uncertainty"][1][0] is None
    assert_allclose(Result.load(tmp_path / "result.json").apparent.tensor, result.apparent.tensor)


def test_a_cut_of_layers_has_its_own_fractions_and_the_material_has_the_true_ones():
    line = np.arange(125) % 8 < 4
    result, k = homogenize(np.tile(line, (20, 1)), phases=PHASES), np.where(line, 10, 1)
    assert_allclose(result.apparent.tensor.diagonal(), [1 / np.mean(1 / k), k.mean()], rtol=1e-6)
    assert_allclose(result.tensor.diagonal(), [20 / 11, 11 / 2], rtol=1e-3)


def test_known_fractions_do_not_move_it():
    picture = blobs((40, 40))
    plain, moved = (homogenize(picture, phases=PHASES, known_fractions=x) for x in (None, {1: 0.7}))
    assert_allclose(moved.apparent.tensor, plain.apparent.tensor, rtol=1e-9)
    assert (moved.tensor.diagonal() > 1.2 * plain.tensor.diagonal()).all()


def test_that_of_a_period_is_the_material_s():
    result = homogenize(cut(SQUARES, (16, 16)), phases=PHASES, periodic=True)
    assert_allclose(result.apparent.tensor, obnosov(10) * np.eye(2), atol=1e-3)
    assert_allclose(result.apparent.uncertainty, result.uncertainty.mesh)


def test_only_the_default_on_one_sample_has_one():
    picture = blobs((12, 12))
    assert homogenize(picture, phases=PHASES, method="mixed").apparent is None
    assert homogenize([picture, picture.T], phases=PHASES).apparent is None


@pytest.mark.parametrize("count", [2, 3])
def test_the_bar_of_the_expansion_holds_that_of_a_finer_mesh(count):
    """Two solids follow Levin's relation, and a third adds a part that the fields weigh."""
    values = [(1, 6e-5), (30, 1e-5), (5, 9e-5)][:count]
    phases = {i: {"young": e, "poisson": 0.3, "expansion": a} for i, (e, a) in enumerate(values)}
    options = {"phases": phases, "physics": "elasticity", "periodic": True}
    picture, voxels = blobs((12, 12), count, size=3, seed=2), {"medium.smooth": False}
    coarse = homogenize(picture, method="periodic", settings=voxels, **options)
    fine = homogenize(picture, refine=12, settings=voxels, **options)
    error, bar = abs(coarse.expansion - fine.expansion), coarse.expansion_uncertainty
    assert (error < bar).all() and bar.max() < 0.25 * fine.expansion.max()
    assert (fine.expansion_uncertainty < bar / 3).all()
