"""What the commands print and write for a solid."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import Result, compare, homogenize, local_map
from tests.physics.plain_solid import isotropic
from tests.support import blobs, cell_arrays, run

STEEL = {"young": 200, "poisson": 0.25, "expansion": 1e-5}


@pytest.mark.parametrize("plane", ["strain", "stress", None])
def test_the_fields_of_a_uniform_solid(plane, tmp_path):
    shape = (3, 4, 5) if plane is None else (4, 5)
    options = {
        "physics": "elasticity",
        "refine": 1,
        "periodic": True,
        "settings": {"medium.plane": plane},
    }
    result = homogenize(np.zeros(shape, int), phases={0: STEEL}, out=tmp_path, **options)
    arrays, lateral = cell_arrays(tmp_path / "fields.vti"), -1 / 3 * (plane == "stress")
    assert_allclose(arrays["strain_xx"] - [1, 0, lateral, 0, 0, 0], 0, atol=1e-9)
    stress = isotropic(200, 0.25) @ [1, 0, lateral, 0, 0, 0]
    assert_allclose(arrays["stress_xx"] - stress, 0, atol=1e-7)
    assert_allclose(arrays["strain_xy"] - [0, 0, 0, 0.5, 0, 0], 0, atol=1e-9)
    assert_allclose(arrays["stress_xy"] - [0, 0, 0, 80, 0, 0], 0, atol=1e-7)
    assert_allclose(arrays["von_mises_xy"], 80 * np.sqrt(3))
    assert_allclose(np.diff(arrays["displacement_xy"][:2], axis=0), [[0, 0.5, 0]], atol=1e-9)
    if plane is None:
        assert_allclose(arrays["stress_yz"] - [0, 0, 0, 0, 80, 0], 0, atol=1e-7)
    stored = Result.load(tmp_path / "result.json")
    assert (stored.expansion == result.expansion).all() and stored.engineering == result.engineering
    assert "young = 200" in stored.text()


def test_the_command_on_two_ranks(tmp_path):
    np.save(tmp_path / "sample.npy", picture := blobs((24, 28)))
    words = [
        "--phase=0={young=3, poisson=0.35}",
        "--phase=1={bulk=40, shear=30}",
        "--method=arlequin",
    ]
    words += [
        "--physics=elasticity",
        "--set=mesh.scheme=primal",
        "--out",
        tmp_path / "out",
        "--json",
    ]
    done = run("homogenize", tmp_path / "sample.npy", *words, ranks=2)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert_allclose(found["tensor"], homogenize(found["case"]).tensor, atol=1e-8)
    assert cell_arrays(tmp_path / "out/fields.vti")["stress_yy"].shape == (picture.size, 6)
    assert (tmp_path / "out/coarse.vtu").exists()


def test_a_comparison_and_a_map(tmp_path):
    options = {"phases": {0: STEEL}, "physics": "elasticity", "refine": 1, "out": tmp_path}
    picture, exact = np.zeros((16, 16), int), isotropic(200, 0.25)[np.ix_([0, 1, 5], [0, 1, 5])]
    compared, mapped = compare(picture, **options), local_map(picture, window=8, step=8, **options)
    assert len(compared.results) >= 8 and "C_66" in compared.text()
    for tensor in (*(x.tensor for x in compared.results.values()), *mapped.tensor[0]):
        assert_allclose(np.nan_to_num(tensor), exact, atol=1e-6)
    assert "C_12" in mapped.text()
