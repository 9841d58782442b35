import json
from pathlib import Path

import numpy as np
import pytest

from arlequin_dolfinx.base.errors import InputError
from arlequin_dolfinx.case import dump_case, load_case
from tests.support import python

BOARD = {"kind": "checkerboard", "values": [1, 2], "epsilon": "1/16"}
TEXT = """# Échantillon
preset = "paper"
[medium]
kind = "image"
path = "données brutes/é.png"
phases = { 0 = 1, 255 = [1, 2], "#FF0000" = 3, 1.5 = 4 }
[fit]
optimizer = "nelder-mead"
"""


def board(**overrides):
    return load_case({"medium": BOARD}, {k.replace("__", "."): v for k, v in overrides.items()})


@pytest.fixture
def file(tmp_path):
    (tmp_path / "données brutes").mkdir()
    (tmp_path / "données brutes/é.png").touch()
    (tmp_path / "case.toml").write_text(TEXT, encoding="utf-8")
    return tmp_path / "case.toml"


def test_defaults_then_preset_then_file_then_overrides():
    source = {"preset": "paper", "medium": BOARD, "mesh": {"scheme": "dual", "refine": 2}}
    case = load_case(source, {"mesh.refine": 3, "method": None})
    assert (case.mesh.coarse_size, case.method) == (1, "arlequin")
    assert (case.mesh.scheme, case.mesh.refine) == ("dual", 3)
    assert board(preset="paper").coupling.weights == "constant"
    assert case.medium.epsilon == 1 / 16


def test_numbers_may_be_in_quotes():
    quoted = board(schema="1", ensemble__seed="3", medium__dimension="3", mesh__refine="2")
    assert quoted == board(ensemble__seed=3, medium__dimension=3, mesh__refine=2)


def test_phases_merge_label_by_label(file):
    case = load_case(
        file, {"medium.phases": {255.0: np.eye(2), "#ff0000": 5}, "medium.phases.7": 6}
    )
    assert case.medium.phases == {"0": 1, "255": ((1, 0), (0, 1)), "#ff0000": 5, "1.5": 4, "7": 6}


def test_paths_are_relative_to_the_file_but_overrides_to_the_working_folder(file):
    assert load_case(file, {}).medium.path == file.parent / "données brutes/é.png"
    assert load_case(file, {"medium.path": "b.png"}).medium.path == Path.cwd() / "b.png"


@pytest.mark.parametrize(("name", "kind"), [("a.TIF", "image"), ("a.MSH", "mesh"), (".", "image")])
def test_a_path_implies_its_kind(name, kind):
    assert load_case(name, {}).medium.kind == kind


@pytest.mark.parametrize(
    "raw",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.upper().encode(),
        TEXT.replace("é", "e\u0301").encode(),
        TEXT.replace("/", "\\\\").encode(),
        TEXT.replace("nelder-mead", "Nelder_Mead").encode(),
        TEXT.encode().replace("É".encode(), b"\xc9"),
    ],
)
def test_other_ways_to_save_a_file(file, raw):
    other = file.with_name("Other case.TOML")
    other.write_bytes(raw)
    assert load_case(other, {}) == load_case(file, {})


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"", "empty"),
        (TEXT.encode("cp1252"), "UTF-8"),
        (b"[medium]\nepsilon = 1/16", "line 2.*fraction in quotes"),
        (b"[medium]\nepsilon = 0,5\n", "2.5 for a decimal"),
        (b'[medium]\nkind = "uniform"\nKind = "image"', "twice"),
        (b"schema = 2\nnovelty = 1", "schema 2.*newer"),
        (b'Schema = "2"', "newer"),
        (b'method = "auto"', r"\[medium\]"),
    ],
)
def test_bad_files(file, raw, message):
    file.write_bytes(raw)
    with pytest.raises(InputError, match=message):
        load_case(file, {})


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("mesh.shceme", "dual", "did you mean mesh.scheme"),
        ("solver.refine", 2, "did you mean mesh.refine"),
        ("mesh", 2, "is a section"),
        ("mesh.scheme", "duel", "did you mean dual"),
        ("mesh.refine", 1.5, "mesh.refine: .*whole"),
        ("mesh.refine", True, "expected a number"),
        ("mesh.fine_size", "1/0", "expected a number"),
        ("mesh.fine_size", 0, "positive"),
        ("coupling.enrich", 1, "true or false"),
        ("coupling.overlap_width", 3, "less than 2"),
        ("medium.variance", 1, "does not apply to the kind checkerboard"),
        ("medium.kind", "inclusions", "medium.fraction is needed"),
        ("medium.values", [1, 2, 3], "two or four"),
        ("medium.values", [1, [1, 2, 3]], "phase 1 is for 3D"),
        ("medium.dimension", 4, "medium.dimension"),
    ],
)
def test_refusals_name_the_key(key, value, message):
    with pytest.raises(InputError, match=message):
        load_case({"medium": BOARD}, {key: value})


@pytest.mark.parametrize(
    "k",
    [-1, np.nan, np.inf, True, "one", [1, 0], [1], [[1, 2], [2, 1]], [[2, 1], [0, 2]], [[1, 1], 1]],
)
def test_a_bad_conductivity_names_its_phase(k):
    with pytest.raises(InputError, match="phase 85"):
        load_case("a.png", {"medium.phases": {0: 1, 85: k}})


@pytest.mark.parametrize("k", [0, [[2e-14, 1e-14], [1e-14, 2e-14]], [[1e-20, 0], [0, 1]]])
def test_small_conductivities_are_fine(k):
    assert np.array_equal(load_case("a.png", {"medium.phases.1": k}).medium.phases["1"], k)


@pytest.mark.parametrize(
    "medium",
    [
        BOARD,
        {"kind": "uniform", "values": 3},
        {"kind": "laminate", "values": [1, [1, 2]], "epsilon": 1, "normal": [1, -1]},
        {"kind": "expression", "expression": [[2, "x/9"], ["x/9", 2]]},
        {"kind": "lognormal", "correlation_length": 1, "variance": 1, "dimension": 3},
        {"kind": "inclusions", "values": [1, 0], "epsilon": 1, "fraction": 0.2},
        {"kind": "image", "phases": "values"},
        {"path": ["a.raw", "b.raw"], "shape": "3x4", "dtype": ">u2", "crop": "1:,:2"},
        {"path": "a.png", "threshold": 3, "pixel_size": "1x2", "phases": {0: 1}},
        {"path": "a.msh", "phases": {"Fibre": 2}},
        {"kind": "model", "dimension": 3},
    ],
)
def test_round_trip_through_json(medium):
    overrides = {"fit.start": [1, 2], "solver.petsc_options.ksp_type": "cg"}
    case = load_case({"preset": "paper", "medium": medium}, overrides)
    table = dump_case(case)
    assert table == json.loads(json.dumps(table, allow_nan=False))
    assert table["schema"] == 1
    assert load_case(table, {}) == case


def test_reading_a_case_imports_nothing_heavy():
    heavy = {"scipy", "mpi4py", "PIL", "tifffile", "h5py", "dolfinx"}
    script = f"import sys, arlequin_dolfinx.case; assert not {heavy} & set(sys.modules)"
    assert python("-c", script).returncode == 0
