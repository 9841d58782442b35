"""Each option of commit eaaf6c8 does its work as a keyword, as a flag and as a key of the case."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import homogenize

# Upright layers, two pixels thick, of 1 and 4 unless an option says otherwise.
LAYERS, PHASES = np.tile(np.array([0, 0, 1, 1], np.uint8), (8, 2)), {0: 1, 1: 4}
WORDS, DIAGONAL = "--phase 0=1 --phase 1=4", [1.6, 2.5]
SOLID = {"young": 2, "poisson": 0}
# For each option: its file, its keywords, its flags, its keys, and the diagonal of the tensor.
OPTIONS = {
    # A period of 4 pixels has two interfaces in series with the layers.
    "contacts": (
        "layers.npy",
        {"phases": PHASES, "contacts": {(0, 1): 0.75}},
        f"{WORDS} --contact 0:1=0.75",
        {"medium.phases": PHASES, "medium.contacts": {"0:1": 0.75}, "medium.smooth": False},
        [4 / (2 + 2 / 4 + 2 * 0.75), 2.5],
    ),
    "orientation": (
        "layers.npy",
        {"phases": {"*": [4, 1]}, "orientation": "along_y.npy"},
        "--phase *=[4,1] --orientation along_y.npy",
        {"medium.phases": {"*": [4, 1]}, "medium.orientation": "along_y.npy"},
        [1, 4],
    ),
    "grey_map": (
        "layers.npy",
        {"grey_map": [(0, 1), (2, 7)]},
        "--grey-map 0:1,2:7",
        {"medium.grey_map": [[0, 1], [2, 7]]},
        DIAGONAL,
    ),
    "values": (
        "values.npy",
        {"phases": "values"},
        "--set medium.phases=values",
        {"medium.phases": "values"},
        DIAGONAL,
    ),
    "outside": (
        "framed.npy",
        {"phases": PHASES, "outside": 9},
        f"{WORDS} --outside 9",
        {"medium.phases": PHASES, "medium.outside": 9},
        DIAGONAL,
    ),
    "offset": (
        "layers.raw",
        {"phases": PHASES, "shape": (8, 8), "dtype": "uint8", "offset": 3},
        f"{WORDS} --shape 8x8 --dtype uint8 --offset 3",
        {"medium.phases": PHASES, "medium.shape": [8, 8], "medium.offset": 3},
        DIAGONAL,
    ),
    "periodic, accuracy and threads": (
        "layers.npy",
        {"phases": PHASES, "periodic": True, "accuracy": 0.01, "threads": 1},
        f"{WORDS} --periodic --accuracy 1% --threads 1",
        {"medium.phases": PHASES, "medium.periodic": True, "accuracy": "1%", "solver.threads": 1},
        DIAGONAL,
    ),
    # With a Poisson's ratio of 0, C_11 is Young's modulus and C_66 is half of it.
    "physics": (
        "layers.npy",
        {"phases": {"*": SOLID}, "physics": "elasticity", "plane": "strain"},
        "--phase *={young=2,poisson=0} --physics elasticity --set medium.plane=strain",
        {"medium.phases": {"*": SOLID}, "physics": "elasticity", "medium.plane": "strain"},
        [2, 2, 1],
    ),
}


@pytest.fixture
def three_ways(arlequin):
    """Runs a file with keywords, with flags and with keys, and returns the JSON of each result."""
    np.save("layers.npy", LAYERS)
    np.save("values.npy", 1.0 + 3 * LAYERS)
    np.save("framed.npy", np.pad(LAYERS, 2, constant_values=9))
    np.save("along_y.npy", np.broadcast_to([0.0, 1.0], (8, 8, 2)))
    Path("layers.raw").write_bytes(b"abc" + LAYERS.tobytes())

    def run(path, keywords, flags, keys):
        return [
            json.loads(homogenize(path, method="periodic", **keywords).to_json()),
            arlequin(f"homogenize {path} --method periodic {flags} --json"),
            json.loads(homogenize({"medium.path": path, "method": "periodic"} | keys).to_json()),
        ]

    return run


@pytest.mark.parametrize("name", OPTIONS)
def test_each_option_in_its_three_forms(three_ways, name):
    *forms, diagonal = OPTIONS[name]
    for found in three_ways(*forms):
        assert_allclose(found["tensor"], np.diag(diagonal), atol=2e-3)
        if "accuracy" in name:
            assert (found["accuracy"]["wanted"], found["engine"]["threads"]) == (0.01, 1)
            assert found["case"]["medium"]["periodic"] is True


def test_known_fractions_in_their_three_forms(three_ways):
    keywords = {"phases": PHASES, "known_fractions": {1: 0.52}}
    keys = {"medium.phases": PHASES, "medium.known_fractions": {"1": "52%"}}
    for found in three_ways("layers.npy", keywords, f"{WORDS} --fraction 1=0.52", keys):
        assert found["fractions"] == pytest.approx({"0": 0.48, "1": 0.52})


@pytest.mark.parametrize(
    "solid",
    [
        {"bulk": 2 / 3, "shear": 1},
        {"young": 2, "shear": 1},
        {"stiffness": np.diag([2, 2, 1]).tolist()},
        {"stiffness": np.diag([2, 2, 2, 1, 1, 1]).tolist(), "expansion": [1, 2, 3]},
    ],
)
def test_each_form_of_an_elastic_phase(solid):
    result = homogenize(LAYERS, phases={"*": solid}, physics="elasticity", method="periodic")
    assert_allclose(result.tensor, np.diag([2, 2, 1]), atol=1e-6)


def test_the_case_of_a_result_of_the_default_runs_as_the_default_again(tmp_path):
    np.save(tmp_path / "layers.npy", LAYERS)
    first = homogenize(tmp_path / "layers.npy", phases=PHASES)
    again = homogenize(first.case)
    assert first.case["picked"] == again.case["picked"] == first.method
    assert_allclose(again.tensor, first.tensor, atol=1e-9)
