"""The records that commit eaaf6c8 offered: their keys, methods, CSV columns and files."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from arlequin_dolfinx import batch, compare, homogenize, local_map, size_study, sweep, tortuosity

LAYERS, PHASES = np.tile(np.array([0, 0, 1, 1], np.uint8), (16, 4)), {0: 1, 1: 4}
SOLIDS = {x: {"young": 1 + x, "poisson": 0.3, "expansion": 1e-5} for x in (0, 1)}
OPTIONS = {"phases": PHASES, "method": "mixed"}
TENSOR = "method K_xx K_yy K_xy total_xx total_yy total_xy"
RESULT = f"path {TENSOR} converged warnings"
STUDY = "schema about warnings"
BY_AXIS = "connected tortuosity uncertainty diffusivity macmullin finite_volume"
# For each record: its call, the JSON keys that test_released.py does not list, and its CSV columns.
RECORDS = {
    "homogenize": (
        lambda: homogenize(LAYERS, **OPTIONS),
        "interval accuracy engineering expansion engine",
        RESULT,
    ),
    "solid": (
        lambda: homogenize(LAYERS, phases=SOLIDS, physics="elasticity", method="periodic"),
        "engineering expansion",
        "path method converged warnings "
        + " ".join(f"{x}_{ij}" for x in ("C", "total") for ij in (11, 22, 66, 12, 16, 26)),
    ),
    "compare": (lambda: compare(LAYERS, phases={0: 0, 1: 1}), "bounds", RESULT),
    "map": (lambda: local_map(LAYERS, window=16, **OPTIONS), "centres", f"x y {TENSOR}"),
    "tortuosity": (
        lambda: tortuosity(LAYERS, [0], method="mixed"),
        f"{STUDY} porosity {BY_AXIS} reason converged result",
        f"{RESULT} porosity " + " ".join(f"{x}_{axis}" for x in BY_AXIS.split() for axis in "xy"),
    ),
    "batch": (lambda: batch([LAYERS], **OPTIONS), f"{STUDY} rows status", f"{RESULT} error"),
    "sweep": (
        lambda: sweep(LAYERS, 1, [4], **OPTIONS),
        f"{STUDY} label values results converged",
        f"{RESULT} label value",
    ),
    "size": (
        lambda: size_study(LAYERS, **OPTIONS),
        f"{STUDY} sides blocks mean deviation needed dimension method case",
        "path side blocks K_xx K_yy deviation_xx deviation_yy",
    ),
}
# For each command: its own words, and the files that it writes.
COMMANDS = {
    "homogenize": ("--phase *=1 --no-fields", "result.json summary.png"),
    "tortuosity": ("--pore 0", "tortuosity.json tortuosity.png result.json summary.png fields.vti"),
    "batch": (
        "--phase *=1",
        "batch.json batch.png layers/sample.json layers/result.json layers/fields.vti",
    ),
    "sweep": ("--phase 0=1 --vary 1=2,3", "sweep.json sweep.png"),
    "size": ("--phase *=1", "size.json size.png"),
}


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize("name", RECORDS)
def test_the_keys_the_methods_and_the_columns(name, tmp_path):
    call, keys, columns = RECORDS[name]
    record = call()
    assert set(keys.split()) <= json.loads(record.to_json()).keys()
    assert all(getattr(record, key) is record[key] for key in keys.split())
    assert "\n" not in repr(record) and "\n" in record.text() and "<table" in record._repr_html_()
    assert isinstance(record.plot(), Figure)
    record.to_csv(tmp_path / "table.csv")
    assert set(columns.split()) <= rows_of(tmp_path / "table.csv")[0].keys()


def test_keys_are_attributes_at_any_depth():
    result = homogenize(LAYERS, **OPTIONS)
    assert result.bounds.wiener.lower is result["bounds"]["wiener"]["lower"]
    assert result.case.mesh.refine == result["case"]["mesh"]["refine"] == 1


@pytest.mark.parametrize("command", COMMANDS)
def test_the_files_of_each_command(arlequin, command, tmp_path):
    words, names = COMMANDS[command]
    np.save("layers.npy", LAYERS)
    found = arlequin(f"{command} layers.npy {words} --method mixed --json --out out --csv t.csv")
    assert [x for x in names.split() if not Path("out", x).is_file()] == []
    assert json.loads(Path("out", names.split()[0]).read_bytes()) == found
    assert rows_of(tmp_path / "t.csv")[0]["path"].endswith("layers.npy")
    assert "--no-fields" not in words or not Path("out/fields.vti").exists()


def test_the_constants_and_the_fields_of_a_solid(tmp_path):
    """One isotropic phase in plane stress gives its own constants back."""
    solid = {"young": 2.6, "poisson": 0.3, "expansion": 1e-5}
    options = {"physics": "elasticity", "plane": "stress", "method": "periodic", "fields": True}
    result = homogenize(LAYERS, phases={"*": solid}, out=tmp_path, **options)
    constants = result.engineering
    assert [constants.young.x, constants.young.y] == pytest.approx([2.6, 2.6])
    assert [constants.poisson.xy, constants.poisson.yx] == pytest.approx([0.3, 0.3])
    assert [constants.shear.xy, constants.isotropic.shear] == pytest.approx([1, 1])
    assert constants.isotropic.distance == pytest.approx(0, abs=1e-6)
    assert {"young", "poisson", "bulk"} <= constants.isotropic.keys()
    assert result.expansion == pytest.approx(1e-5 * np.eye(2), abs=1e-10)

    fields = result.fields
    assert fields.potential.shape == (3, 2, 16, 16)
    assert fields.flux.shape == fields.corrector.shape == (3, 3, 16, 16)
    content = (tmp_path / "fields.vti").read_bytes()
    for name in ("displacement", "strain", "stress", "von_mises"):
        assert f'Name="{name}_xx"'.encode() in content
