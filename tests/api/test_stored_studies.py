"""The results and the studies that commit eaaf6c8 stored open whole, and keep their format."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import Result, batch, homogenize, size_study, sweep, tortuosity
from tests.api.formats import assert_keeps, read
from tests.support import ROOT

STORED = ROOT / "tests/stored/eaaf6c8"
# Every file is of equal upright layers.
LAYERS, PHASES = np.tile(np.array([0, 0, 1, 1], np.uint8), (16, 4)), {0: 1, 1: 4}
SOLIDS = {
    0: {"young": 1, "poisson": 0.3, "expansion": 2e-5},
    1: {"young": 4, "poisson": 0.2, "expansion": 5e-6},
}
# The call that wrote each file, given its output folder.
CALLS = {
    "solid/result.json": lambda **out: homogenize(
        LAYERS, phases=SOLIDS, physics="elasticity", plane="stress", periodic=True, **out
    ),
    "accuracy/result.json": lambda **out: homogenize(
        LAYERS, phases=PHASES, periodic=True, accuracy="1%", **out
    ),
    "tortuosity.json": lambda **out: tortuosity(LAYERS, 0, **out),
    "batch.json": lambda **out: batch(
        {"layers": LAYERS, "bad": LAYERS + 1}, phases=PHASES, method="periodic", **out
    ),
    "sweep.json": lambda **out: sweep(LAYERS, 1, [4, 9], phases={0: 1}, periodic=True, **out),
    "size.json": lambda **out: size_study(LAYERS, phases=PHASES, **out),
}


def laminate(k):
    """The conductivity across and along equal layers of 1 and k."""
    return [2 * k / (1 + k), (1 + k) / 2]


def results_in(record):
    """Every result in a JSON record, at any depth."""
    if isinstance(record, dict) and "versions" in record:
        return [record]
    parts = record.values() if isinstance(record, dict) else record
    return [x for part in parts if isinstance(part, dict | list) for x in results_in(part)]


@pytest.fixture
def stored_and_today(tmp_path):
    """Repeats a stored file's call in a folder that holds the file, and checks the format."""

    def both(name):
        copy = tmp_path / (STORED / name).name
        shutil.copy(STORED / name, copy)  # An earlier release's file is ours to replace.
        CALLS[name](out=tmp_path)
        stored, today = read(STORED / name), read(copy)
        assert_keeps(today, stored, values=False)
        assert today["schema"] == 1
        return stored, today

    return both


@pytest.mark.parametrize(
    "name", [*(x for x in CALLS if x != "size.json"), "batch_default/a/result.json"]
)
def test_each_result_opens_whole(name, tmp_path):
    results = results_in(read(STORED / name))
    assert results
    for stored in results:
        (tmp_path / "result.json").write_text(json.dumps(stored))
        opened = Result.load(tmp_path / "result.json")
        assert_keeps(json.loads(opened.to_json()), stored, values=True)
        assert opened.interval.lower.shape == opened.tensor.shape
        assert opened.method in opened.text()
        opened.to_csv(tmp_path / "result.csv")


def test_a_solid_keeps_its_format(stored_and_today):
    """Along the layers both phases stretch alike, and in shear both bear the same stress."""
    young, poisson, alpha = np.array([[*x.values()] for x in SOLIDS.values()]).T
    shear = young / (2 + 2 * poisson)
    for found in stored_and_today("solid/result.json"):
        assert found["engineering"]["young"]["y"] == pytest.approx(young.mean(), rel=1e-3)
        assert found["engineering"]["shear"]["xy"] == pytest.approx(2 / sum(1 / shear), rel=1e-3)
        assert found["expansion"][1][1] == pytest.approx(young @ alpha / young.sum(), rel=1e-3)


def test_a_result_with_an_accuracy_keeps_its_format(stored_and_today):
    for found in stored_and_today("accuracy/result.json"):
        assert_allclose(found["tensor"], np.diag(laminate(4)), atol=1e-3)
        assert found["accuracy"]["reached"] <= found["accuracy"]["wanted"] == 0.01
        assert found["accuracy"]["limited_by"] is None


def test_a_tortuosity_keeps_its_format(stored_and_today):
    """The pores are straight channels along y."""
    for found in stored_and_today("tortuosity.json"):
        assert (found["porosity"], found["connected"]) == (0.5, [0, 1])
        assert_allclose(found["diffusivity"], [0, 0.5], atol=1e-3)
        for key, along in (("tortuosity", 1), ("finite_volume", 1), ("macmullin", 2)):
            assert found[key] == [None, pytest.approx(along, rel=1e-3)]


def test_a_batch_keeps_its_format(stored_and_today, tmp_path):
    for found in stored_and_today("batch.json"):
        good, bad = found["rows"]
        assert_allclose(good["result"]["tensor"], np.diag(laminate(4)), atol=1e-3)
        assert (good["path"], good["error"], good["reused"]) == ("layers", None, False)
        assert (bad["path"], bad["result"], found["status"]) == ("bad", None, 2)
    stamp = read(tmp_path / "layers/sample.json")
    stored = read(STORED / "batch_mixed/a/sample.json")
    assert_keeps({"sample": stamp}, {"sample": stored}, values=False)
    assert stamp["schema"] == 1


def test_a_sweep_keeps_its_format(stored_and_today):
    for found in stored_and_today("sweep.json"):
        assert (found["label"], found["values"]) == ("1", [4, 9])
        for k, result in zip(found["values"], found["results"], strict=True):
            assert_allclose(result["tensor"], np.diag(laminate(k)), atol=1e-3)


def test_a_size_study_keeps_its_format(stored_and_today):
    for found in stored_and_today("size.json"):
        assert (found["sides"], found["blocks"], found["dimension"]) == ([8, 16], [4, 1], 2)
        assert_allclose(found["mean"], [laminate(4)] * 2, rtol=1e-3)
        assert_allclose(found["deviation"][0], 0, atol=1e-3)
