import csv
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, homogenize, sweep
from tests.support import LAYERS, blobs, run

VALUES = [0, 1e-3, 0.5, 1, 2, 2, 3, 30, 0, 1e5]


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((30, 34), {}),
        ((30, 34), {"settings": {"solver.engine": "voxels"}}),
        ((8, 9, 10), {"settings": {"solver.engine": "voxels"}, "method": "periodic"}),
    ],
)
def test_each_value_equals_its_own_run(shape, options):
    picture = blobs(shape, phases=3, size=2)
    found = sweep(picture, 2, VALUES, phases={0: 1, 1: 10}, **options)
    options = {"method": "mixed", **options}
    for value, result in zip(VALUES, found.results, strict=True):
        alone = homogenize(picture, phases={0: 1, 1: 10, 2: value}, **options)
        assert result.converged and result.method == options["method"]
        assert_allclose(result.tensor, alone.tensor, atol=1e-6 * alone.tensor[0, 0])
    rising = np.array([found.results[i].tensor.diagonal() for i in np.argsort(VALUES)])
    assert np.diff(rising, axis=0)[1:].min() > -1e-7


def test_the_last_fields_spare_steps():
    options = {"phases": {0: 1}, "settings": {"solver.engine": "voxels"}}
    found = sweep(blobs((40, 44)), 1, [10, 12, 14, 16, 18], **options)
    assert found.results[-1].linear_iterations <= found.results[0].linear_iterations / 2


def test_a_generated_medium_a_coupling_and_a_solid():
    medium = {"kind": "laminate", "values": [1, 2], "epsilon": 1 / 4}
    found = sweep({"medium": medium}, 1, np.array([3, 7]), method="arlequin")
    assert [x.tensor[1, 1] for x in found.results] == pytest.approx([2, 4], rel=0.01)
    solids = [{"young": x, "poisson": 0} for x in (1, 3, 9)]
    found = sweep(LAYERS, 1, solids, phases={0: solids[0]}, physics="elasticity", periodic=True)
    assert [x.engineering.young.x for x in found.results] == pytest.approx([1, 1.5, 1.8])
    assert found.values == solids and found.plot().axes


def test_the_command_on_two_ranks(tmp_path):
    np.save(tmp_path / "layers.npy", LAYERS)
    words = ("--phase=0=1", "--vary=1=3,[2, 7]", "--csv=s.csv", "--out=out", "--json")
    done = run("sweep", "layers.npy", *words, "--set=solver.engine=voxels", ranks=2, cwd=tmp_path)
    found = json.loads(done.stdout)
    assert (found["label"], found["values"]) == ("1", [3, [2, 7]])
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert_allclose(
        [[float(x["K_xx"]), float(x["K_yy"])] for x in rows], [[1.5, 2], [4 / 3, 4]], 1e-6
    )
    assert (tmp_path / "out/sweep.png").exists()


@pytest.mark.parametrize(
    ("label", "values", "words"),
    [
        (7, [1], "no label 7"),
        (1, [1, -1], "negative"),
        (1, [], "one value"),
        (1, [1, {"young": 1, "poisson": 0}], "is elastic"),
    ],
)
def test_bad_sweeps(label, values, words):
    with pytest.raises(InputError, match=words):
        sweep(LAYERS, label, values, phases={0: 1, 1: 1})
