"""Files that a release wrote must open in every later one. Never regenerate tests/stored."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, Result, homogenize
from tests.support import ROOT, python

STORED = ROOT / "tests/stored/schema_1"


def test_a_result_opens_whole():
    result = Result.load(STORED / "result.json")
    assert json.loads(result.to_json()) == json.loads((STORED / "result.json").read_text())
    assert_allclose(result.tensor, homogenize(result.case).tensor, atol=1e-8)


def test_saved_realizations_are_reused_beside_new_ones(tmp_path):
    shutil.copytree(STORED, tmp_path / "out")
    case, settings = tmp_path / "out/case.toml", {"ensemble.realizations": 3}
    resumed = homogenize(case, settings=settings, out=tmp_path / "out")
    assert resumed.ensemble["reused"] == 2
    fresh = homogenize(case, settings=settings)
    assert_allclose(resumed.tensor, fresh.tensor, atol=1e-8)
    assert_allclose(resumed.uncertainty.total, fresh.uncertainty.total, atol=1e-6)


def test_a_result_from_a_later_release_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"schema": 2}')
    with pytest.raises(InputError, match="schema is 2"):
        Result.load(tmp_path / "result.json")


def test_an_entry_that_is_not_identified_is_null_and_comes_back_as_nan(tmp_path):
    result = homogenize(np.zeros((3, 3), int), phases={0: 2}, method="mixed")
    (tmp_path / "result.json").write_text(result.to_json())
    assert json.loads(result.to_json())["tensor"][0][1] is None
    assert_allclose(Result.load(tmp_path / "result.json").tensor, [[2, np.nan], [np.nan, 2]])


def test_importing_the_package_prints_nothing_and_loads_nothing_heavy():
    done = python("-c", "import sys, arlequin_dolfinx; assert 'mpi4py' not in sys.modules")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
