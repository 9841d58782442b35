"""What each release and its manual offered is still there, and works.

A later release may add to any of these lists. It may not take from them. The files
`test_released_*.py` go on with the records and the options.
"""

import inspect
import json
from functools import reduce

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import arlequin_dolfinx
from arlequin_dolfinx import (
    Fields,
    FineMesh,
    FineModel,
    InputError,
    Result,
    SolveError,
    compare,
    homogenize,
    local_map,
)
from tests import independent
from tests.support import ROOT

# Upright layers of 1 and 10, two pixels thick.
LAYERS, PHASES = np.tile(np.array([0, 0, 1, 1], np.uint8), (16, 6)), {0: 1, 1: 10}
EXACT = np.diag([20 / 11, 11 / 2])


def at(record, path):
    """What a dotted path of keys and indices leads to."""
    return reduce(
        lambda x, key: x[int(key) if isinstance(x, list) else key], path.split("."), record
    )


def assert_has(record, types):
    for path, kind in types.items():
        assert isinstance(at(record, path), kind), path


# Python

NAMES = """
    Fields FineMesh FineModel InputError Result SolveError compare homogenize local_map
    tortuosity batch sweep size_study
"""
REQUIRED = inspect.Parameter.empty
SHARED = """
    phases physics plane contacts orientation grey_map pixel_size threshold crop outside periodic
    known_fractions dataset shape dtype offset method refine accuracy threads settings comm out csv
    progress
"""


def shared(without="", **own):
    return {x: None for x in SHARED.split() if x not in without.split()} | own


# For each function: the arguments by position or name, and those by name with their defaults.
SIGNATURES = {
    "homogenize": (["source"], shared(fields=False, write_fields=True)),
    "compare": (["source"], shared("method")),
    "local_map": (["source"], shared("periodic known_fractions", window=REQUIRED, step=None)),
    "tortuosity": (
        ["source", "pore"],
        shared("phases physics plane grey_map orientation", write_fields=True),
    ),
    "batch": (["sources"], shared(write_fields=True)),
    "sweep": (["source", "label", "values"], shared("grey_map")),
    "size_study": (["source"], shared("periodic known_fractions accuracy")),
    "Result.load": (["path"], {}),
    "Result.to_json": (["self"], {}),
    "Result.to_csv": (["self", "path"], {}),
    "Result.text": (["self"], {}),
    "Result.plot": (["self"], {}),
    "FineModel.solve": (["self", "mesh", "loads"], {}),
}


def test_the_public_names():
    assert set(NAMES.split()) <= set(arlequin_dolfinx.__all__)
    assert issubclass(InputError, ValueError) and issubclass(SolveError, RuntimeError)
    assert all(hasattr(FineMesh, name) for name in ("nodes", "cells", "weight"))
    assert isinstance(type("Model", (), {"solve": lambda self, mesh, loads: loads})(), FineModel)


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_arguments(name):
    positional, keywords = SIGNATURES[name]
    found = inspect.signature(reduce(getattr, name.split("."), arlequin_dolfinx)).parameters
    assert list(found)[: len(positional)] == positional
    assert all(found[x].kind is found[x].POSITIONAL_OR_KEYWORD for x in positional)
    for keyword, default in keywords.items():
        argument = found[keyword]
        assert argument.kind in (argument.KEYWORD_ONLY, argument.POSITIONAL_OR_KEYWORD), keyword
        assert argument.default is default, keyword
    for new in (found[x] for x in found.keys() - {*positional, *keywords}):
        assert new.default is not REQUIRED or new.kind in (new.VAR_KEYWORD, new.VAR_POSITIONAL), new


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (homogenize, {"settings": {"ensemble.realizations": 2}}),
        (compare, {}),
        (local_map, {"window": 8}),
    ],
)
def test_progress_is_called_with_the_task_and_two_counts(function, options):
    calls, picture = [], LAYERS[:8, :8]
    source = [picture] * 2 if function is homogenize else picture
    function(source, phases={0: 0, 1: 1}, progress=lambda *call: calls.append(call), **options)
    assert calls and all(isinstance(task, str) and 0 <= n <= total for task, n, total in calls)


def test_the_sources(tmp_path):
    np.save(tmp_path / "layers.npy", LAYERS)
    (tmp_path / "case.toml").write_text('[medium]\npath = "layers.npy"\n')
    for source in [
        LAYERS,
        [LAYERS, LAYERS],
        lambda rng: np.roll(LAYERS, rng.integers(4), axis=1),
        tmp_path / "layers.npy",
        str(tmp_path / "case.toml"),
        {"medium": {"path": str(tmp_path / "layers.npy")}},
    ]:
        settings = {"ensemble.realizations": 2} if callable(source) else None
        result = homogenize(source, phases=PHASES, method="periodic", settings=settings)
        assert_allclose(result.tensor, EXACT, atol=1e-6)


MATRIX = (2, 2)
RESULT_MATRICES = """
    tensor primal dual uncertainty.mesh uncertainty.size uncertainty.sampling uncertainty.total
    interval.lower interval.upper bounds.wiener.lower bounds.wiener.upper
    bounds.hashin_shtrikman.lower bounds.hashin_shtrikman.upper
"""
RESULT = {
    "schema": int,
    "method": str,
    "reason": str,
    "converged": bool,
    "accuracy": dict | None,
    "engineering": dict | None,
    "engine": dict,
    "iterations": int,
    "linear_iterations": int,
    "history": dict,
    "fractions": dict,
    "pores": dict | None,
    "ensemble": dict | None,
    "warnings": list,
    "case": dict,
    "versions": dict,
    "timings": dict,
}
RESULT_NESTED = {
    "history.primal.0.tensor.1.1": float,
    "history.primal.0.misfit": float,
    "history.dual.0.tensor.1.1": float,
    "history.dual.0.misfit": float,
    "fractions.0": float,
    "ensemble.draws.1": int,
    "ensemble.reused": int,
    "ensemble.control_variates": bool,
    "ensemble.running.0.realizations": int,
    "ensemble.running.0.tensor.1.1": float,
    "timings.total": float,
    **{f"engine.{name}": str for name in ("name", "solver", "reason")},
    **{f"engine.{name}": int for name in ("threads", "memory")},
    **{
        f"versions.{name}": str
        for name in ("arlequin-dolfinx", "python", "dolfinx", "petsc", "mpi4py", "numpy", "scipy")
    },
}
COMPARISON = {
    "schema": int,
    "auto": str,
    "reason": str,
    "results": dict,
    "seconds": dict,
    "refused": dict,
    "failed": dict,
    "converged": bool,
    "warnings": list,
    "case": dict,
    "versions": dict,
}
COMPARED = {
    "arlequin (h1)",
    "arlequin (weighted)",
    "interface",
    "periodic",
    "periodic (filtered)",
    "dirichlet",
    "neumann",
    "mixed",
}
MAP = {"schema": int, "window": int, "step": int, "warnings": list, "case": dict}
# For 1 × 2 windows.
MAP_ARRAYS = {
    "tensor": (1, 2, 2, 2),
    "uncertainty": (1, 2, 2, 2),
    "centres": (1, 2, 2),
    "method": (1, 2),
    "converged": (1, 2),
}
# An isotropic ensemble by the coupling fills every part of a result but `pores`.
BOARD = """
method = "arlequin"
medium = { kind = "random_checkerboard", values = [1, 2], epsilon = "1/8" }
mesh = { fine_size = "1/8" }
ensemble = { realizations = 2 }
"""


def attribute(record, path):
    return reduce(getattr, path.split("."), record)


def assert_has_attributes(record, types):
    assert_has({name: getattr(record, name) for name in types}, types)


def test_the_attributes_of_a_result(tmp_path):
    (tmp_path / "case.toml").write_text(BOARD)
    result = homogenize(tmp_path / "case.toml")
    (tmp_path / "result.json").write_text(result.to_json())
    for record in (result, Result.load(tmp_path / "result.json")):
        assert isinstance(record, Result) and record.fields is None
        assert_has_attributes(record, RESULT)
        assert_has({name: getattr(record, name) for name in RESULT}, RESULT_NESTED)
        for path in RESULT_MATRICES.split():
            assert attribute(record, path).shape == MATRIX, path


def test_the_attributes_of_a_comparison():
    found = compare(LAYERS, phases={0: 0, 1: 1})
    assert_has_attributes(found, COMPARISON)
    assert found.results.keys() | found.refused.keys() >= COMPARED
    assert isinstance(found.results[found.auto], Result)
    assert_allclose(found.bounds.wiener.upper, np.eye(2) / 2)
    assert_has(json.loads(found.to_json()), COMPARISON)


def test_the_attributes_of_a_map():
    found = local_map(LAYERS, phases=PHASES, window=16, method="periodic")
    assert_has_attributes(found, MAP)
    assert {name: getattr(found, name).shape for name in MAP_ARRAYS} == MAP_ARRAYS
    assert (found.window, found.step) == (16, 8)
    assert_has(json.loads(found.to_json()), MAP)


def test_the_fields_on_pixels():
    fields = homogenize(
        LAYERS, phases=PHASES, pixel_size=[1, 3], refine=2, method="arlequin", fields=True
    ).fields
    cells, lines = (48, 32), tuple(map(len, fields.coarse_lines))
    shapes = {
        "directions": (2, 2),
        "potential": (2, *cells),
        "flux": (2, 2, *cells),
        "corrector": (2, 2, *cells),
        "fine_weight": cells,
        "multiplier": (2, *cells),
        "regions": (3, 2, 2),
        "coarse_potential": (2, *lines),
    }
    assert isinstance(fields, Fields) and fields.side == "primal"
    assert {name: getattr(fields, name).shape for name in shapes} == shapes

    sample = fields.sample
    assert sample.labels.tolist() == LAYERS.T.repeat(2, axis=0).repeat(2, axis=1).tolist()
    assert sample.conductivities.tolist() == sample.magnitudes().tolist() == [1, 10]
    assert (sample.extent, sample.names, sample.dimension) == ((24, 48), ("0", "1"), 2)
    assert (sample.refine, sample.mesh, sample.origin) == (1, None, None)
    assert (sample.fine_shape, sample.node_count) == (cells, 49 * 33)
    assert sample.fractions().tolist() == [0.5, 0.5]


def test_the_fields_on_a_mesh():
    medium = {"kind": "inclusions", "values": [1, [2, 3]], "epsilon": 4, "fraction": 0.3}
    case = {"medium": medium, "mesh": {"fine_size": 0.25}}
    fields = homogenize(case, method="periodic", fields=True).fields
    sample, mesh = fields.sample, fields.sample.mesh
    assert (mesh.points.shape[1], mesh.cells.shape) == (2, (len(sample.labels), 3))
    assert mesh.volumes().sum() == pytest.approx(4 * 4)
    assert (sample.extent, sample.origin) == ((4, 4), (-2, -2))
    assert sample.conductivities.tolist() == [[[1, 0], [0, 1]], [[2, 0], [0, 3]]]
    assert fields.flux.shape == (2, 2, len(mesh.cells))
    for name in ("fine_weight", "multiplier", "regions", "coarse_lines", "coarse_potential"):
        assert getattr(fields, name) is None


# The case file

# For each key: its default, and then its other values, or an example where it takes any number.
KEYS = {
    "schema": [1],
    "method": ["auto", "arlequin", "interface", "periodic", "dirichlet", "neumann", "mixed"],
    "physics": ["conduction"],
    "picked": [None],
    "accuracy": [None, 0.5],
    "preset": ["default", "paper"],
    "mesh.fine_size": [None, 0.25],
    "mesh.coarse_size": [1.0, 2.0],
    "mesh.refine": [1, 2],
    "mesh.scheme": ["both", "primal", "dual"],
    "mesh.cells": ["auto", "boxes", "triangles", "conforming"],
    "coupling.enrich": [True, False],
    "coupling.weights": ["linear", "constant", "smooth"],
    "coupling.operator": ["auto", "h1", "weighted"],
    "coupling.boundary": ["all", "sides"],
    "coupling.direction": [None, [0, 1]],
    "coupling.overlap_width": [1.0, 0.5],
    "coupling.outer_width": [2.0, 1.0],
    "classical.filter": [False, True],
    "classical.sides": ["insulated", "periodic"],
    "fit.unknown": ["tensor", "column", "scalar"],
    "fit.optimizer": ["newton", "nelder-mead"],
    "fit.start": [None, 2.0, [[2, 1], [1, 2]]],
    "fit.improve_start": [True, False],
    "fit.tolerance": [1e-6, 1e-7],
    "fit.max_iterations": [None, 20],
    "solver.route": ["condensed", "monolithic"],
    "solver.linear": ["auto", "mumps", "fieldsplit", "multigrid"],
    "solver.engine": ["auto", "voxels", "assembled"],
    "solver.threads": [None, 1],
    "solver.boundary_data": ["lifting", "penalty"],
    "solver.tolerance": [1e-4, 1e-6],
    "solver.multiplier_tolerance": [None, 1e-4],
    "solver.max_iterations": [1000, 500],
    "solver.petsc_options": [{}, {"mat_mumps_icntl_7": 2}],
    "ensemble.realizations": [None, 2],
    "ensemble.seed": [0, 7],
    "ensemble.selection": ["none", "sqs", "balanced"],
    "ensemble.candidates": [2000, 10],
    "ensemble.control_variates": [True, False],
    "correctors.coarse_size": [None, 0.5],
}
# What a value needs beside it.
NEEDS = {
    ("mesh.cells", "conforming"): {
        "medium.kind": "inclusions",
        "medium.fraction": 0.3,
        "medium.epsilon": 2,
    },
    ("accuracy", 0.5): {"mesh.scheme": "both"},
    ("coupling.enrich", False): {"preset": "paper"},
    ("classical.filter", True): {"method": "periodic"},
    ("classical.sides", "periodic"): {"method": "mixed"},
    ("fit.optimizer", "nelder-mead"): {"fit.unknown": "scalar"},
    ("solver.linear", "fieldsplit"): {"solver.route": "monolithic"},
    ("ensemble.selection", "sqs"): {"ensemble.candidates": 10},
}
PAPER = {
    "method": "arlequin",
    "mesh.cells": "triangles",
    "mesh.scheme": "primal",
    "coupling.weights": "constant",
    "coupling.boundary": "sides",
    "fit.unknown": "scalar",
    "ensemble.control_variates": False,
}
# For each synthetic kind: what it needs, and for each other key its default and another value.
KINDS = {
    "uniform": ({"values": [3]}, {"epsilon": [None, 1]}),
    "checkerboard": ({"values": [3, 3], "epsilon": 1}, {}),
    "laminate": ({"values": [3, 3], "epsilon": 1}, {"normal": ["x", "y", "z", [1, -1, 0]]}),
    "expression": ({"expression": "3"}, {"epsilon": [None, 1]}),
    "random_checkerboard": (
        {"values": [3, 3], "epsilon": 1},
        {"probabilities": [None, [0.2, 0.8]]},
    ),
    "lognormal": ({"correlation_length": 1, "variance": 0}, {"geometric_mean": [1, 3]}),
    "inclusions": (
        {"values": [3, 3], "epsilon": 4, "fraction": 0.1},
        {"aspect": [1, 2], "angle": [0, 30], "arrangement": ["periodic", "random"]},
    ),
}


def test_the_defaults():
    """A map records its case before `auto` has chosen anything."""
    case = local_map(LAYERS, phases=PHASES, window=16).case
    assert {key: at(case, key) for key in KEYS} == {key: x[0] for key, x in KEYS.items()}
    for key in ("path", "pixel_size", "threshold", "crop", "dataset", "shape", "dtype"):
        assert case["medium"][key] is None
    for key in ("offset", "grey_map", "orientation", "periodic", "smooth", "plane"):
        assert case["medium"][key] is None
    assert [case["medium"][x] for x in ("outside", "contacts", "known_fractions")] == [[], {}, {}]
    paper = homogenize(LAYERS, phases=PHASES, settings={"preset": "paper"}).case
    assert {key: at(paper, key) for key in PAPER} == PAPER


@pytest.mark.parametrize(
    ("key", "value"), [(key, x) for key, values in KEYS.items() for x in values[1:]], ids=str
)
def test_each_value_of_each_key_runs(key, value):
    case = {
        "method": "arlequin",
        "medium": {"kind": "random_checkerboard", "values": [3, 3], "epsilon": "1/4"},
        "mesh": {"fine_size": "1/4", "scheme": "primal"},
        "ensemble": {"realizations": 1},
    }
    needs = next((x for pair, x in NEEDS.items() if pair == (key, value)), {})
    result = homogenize(case, settings=needs | {key: value})
    assert result.converged and at(result.case, key) == value
    expected = 3
    if key == "coupling.enrich":  # Without it the coupling is not consistent.
        coupling = independent.PaperCoupling([np.full((16, 16), 3.0)], 1, enrich=False)
        (expected,) = coupling.fit(lambda k: k * np.eye(2), [3])
    assert result.tensor[0, 0] == pytest.approx(expected, rel=1e-4)


def test_each_default_may_be_written_out():
    settings = {key: values[0] for key, values in KEYS.items()}
    result = homogenize(np.zeros((8, 8), int), phases={0: 3}, settings=settings)
    assert_allclose(result.tensor, 3 * np.eye(2), atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_each_synthetic_kind_with_each_of_its_keys(kind):
    needed, optional = KINDS[kind]
    settings = {"mesh.fine_size": 1, "mesh.cells": "boxes", "ensemble.realizations": 1}

    def medium_after_a_run(**keys):
        case = {"method": "periodic", "medium": {"kind": kind, **needed, **keys}}
        result = homogenize(case, settings=settings)
        k = keys.get("geometric_mean", 1) if kind == "lognormal" else 3
        assert_allclose(result.tensor, k * np.eye(keys.get("dimension", 2)), atol=1e-7)
        return result.case["medium"]

    defaults = {"kind": kind, "dimension": 2} | {key: x[0] for key, x in optional.items()}
    assert (needed | defaults).items() <= medium_after_a_run().items()
    assert medium_after_a_run(dimension=3)["dimension"] == 3
    for key, (_, *others) in optional.items():
        for value in others:
            assert medium_after_a_run(dimension=3, **{key: value})[key] == value


def test_the_kinds_mesh_and_model():
    medium = {"kind": "mesh", "path": str(ROOT / "meshes/uniform.geo"), "phases": {"solid": 3}}
    assert_allclose(homogenize({"medium": medium}, method="mixed").tensor.diagonal(), 3)

    class Asked(Exception):
        pass

    class Model:
        def solve(self, mesh, loads):
            shapes.append((mesh.nodes.shape, mesh.cells.shape, mesh.weight.shape, len(loads)))
            raise Asked

    shapes = []
    with pytest.raises(Asked):
        homogenize(
            Model(), settings={"medium.kind": "model", "medium.dimension": 3, "mesh.fine_size": 0.5}
        )
    assert shapes == [((9**3, 3), (8**3, 8), (8**3,), 9**3)]


# The command

ALL_FLAGS = """
    --phase --physics --contact --orientation --grey-map --method --refine --accuracy --periodic
    --fraction --outside --threads --pixel-size --threshold --crop --dataset --shape --dtype
    --offset --set --json --csv --out --help
"""
# For each command: the flags above that it lacks, and its own.
FLAGS = {
    "homogenize": ("", "--no-fields"),
    "compare": ("--method", ""),
    "inspect": ("--method --refine --accuracy --threads --fraction --csv --out", ""),
    "map": ("--periodic --fraction", "--window --step"),
    "tortuosity": ("--phase --physics --grey-map --orientation", "--pore --no-fields"),
    "batch": ("", "--no-fields"),
    "sweep": ("--grey-map", "--vary"),
    "size": ("--periodic --fraction --accuracy", ""),
}
INSPECTION = {
    "schema": int,
    "dimension": int,
    "shape.1": int,
    "pixel_size.1": float,
    "extent.1": float,
    "notes": list,
    "surface_area": dict,
    "triple_lines": dict,
    "phases.1.label": str,
    "phases.1.colour": str,
    "phases.1.conductivity": float,
    "phases.1.fraction": float,
    "phases.1.spans.1": bool,
}


@pytest.fixture(autouse=True)
def layers_in_the_working_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    np.save("layers.npy", LAYERS)


def files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


@pytest.mark.parametrize("command", FLAGS)
def test_the_help_lists_each_command_and_flag(arlequin, command):
    assert command in arlequin("-h").split()
    lacking, own = (set(x.split()) for x in FLAGS[command])
    assert set(ALL_FLAGS.split()) - lacking | own <= set(arlequin(f"{command} --help").split())


def test_the_version(arlequin):
    assert arlequin("--version").startswith("arlequin-dolfinx ")


@pytest.mark.parametrize("command", ["homogenize", "compare", "inspect", "map"])
def test_each_flag_does_its_work(arlequin, command):
    # Grey layers, with a frame that the crop must take off.
    scan = np.pad(50 + 300 * LAYERS[:8, :8].astype(">u2"), [(1, 0), (0, 3)]).astype(">u2")
    scan.tofile("scan.raw")
    with h5py.File("scan.h5", "w") as file:
        file["other"], file["grey"] = 0 * scan, scan
    options = "--threshold 200 --crop 1:9,0:8 --pixel-size 1x2 --phase 0=0 --set medium.phases.1=4"
    options += {
        "homogenize": " --refine 2 --method periodic",
        "compare": " --refine 2",
        "inspect": "",
        "map": " --refine 2 --method periodic --window 4 --step 4",
    }[command]
    for source in ("scan.raw --shape 11x9 --dtype >u2", "scan.h5 --dataset grey"):
        found = arlequin(f"{command} {source} {options} --json")
        if command == "inspect":
            assert (found["shape"], found["extent"]) == ([8, 8], [8, 16])
            assert [(x["conductivity"], x["fraction"]) for x in found["phases"]] == [
                (0, 0.5),
                (4, 0.5),
            ]
            continue
        result = found["results"]["periodic"] if command == "compare" else found
        windows = (2, 2) if command == "map" else ()
        assert np.shape(result["tensor"]) == (*windows, 2, 2)
        assert np.allclose(result["tensor"], np.diag([0, 4 / 2]))
        used = [at(result["case"], x) for x in ("method", "mesh.refine", "medium.pixel_size")]
        assert used == ["periodic", 2, [1, 2]]


def test_the_json_and_the_files_of_homogenize(arlequin, tmp_path):
    (tmp_path / "case.toml").write_text(BOARD)
    found = arlequin("homogenize case.toml --json --out out")
    assert_has(found, RESULT | RESULT_NESTED)
    assert all(np.shape(at(found, path)) == MATRIX for path in RESULT_MATRICES.split())
    assert found["schema"] == 1
    assert json.loads((tmp_path / "out/result.json").read_bytes()) == found
    assert files(tmp_path / "out") >= {
        "result.json",
        "summary.png",
        "fields.vti",
        "coarse.vtu",
        "realizations/case.json",
        "realizations/draw-000000.npz",
        "realizations/draw-000001.npz",
    }
    by_load = [
        f"{x}_{axis}" for x in ("potential", "flux", "corrector", "multiplier") for axis in "xy"
    ]
    for name, arrays in {
        "fields.vti": ["phase", "conductivity", "fine_weight", *by_load],
        "coarse.vtu": ["coarse_potential_x", "coarse_potential_y"],
    }.items():
        content = (tmp_path / "out" / name).read_bytes()
        assert [x for x in arrays if f'Name="{x}"'.encode() not in content] == []


def test_the_json_of_pores_and_the_files_of_a_mesh(arlequin, tmp_path):
    (tmp_path / "case.toml").write_text(
        'medium = { kind = "inclusions", values = [1, 0], epsilon = 4, fraction = 0.3 }\n'
        "mesh = { fine_size = 0.25 }\n"
    )
    found = arlequin("homogenize case.toml --json --out out")
    assert_has(found, {"pores.spans.1": bool, "pores.fraction": float, "pores.tortuosity.1": float})
    assert files(tmp_path / "out") >= {"result.json", "summary.png", "fields.vtu"}


def test_the_json_and_the_files_of_compare(arlequin, tmp_path):
    found = arlequin("compare layers.npy --phase 0=0 --phase 1=1 --json --out out")
    assert_has(found, COMPARISON | {"seconds.mixed": float, "refused.neumann": str})
    assert_has(found["results"]["mixed"], RESULT | {"tensor.1.1": float})
    assert_has(
        found["bounds"],
        {"wiener.lower": list, "wiener.upper": list, "hashin_shtrikman": dict | None},
    )
    assert found["results"].keys() | found["refused"].keys() >= COMPARED
    assert json.loads((tmp_path / "out/compare.json").read_bytes()) == found
    assert files(tmp_path / "out") >= {"compare.json", "compare.png"}


def test_the_json_of_inspect(arlequin):
    Image.fromarray(np.array([[255, 0, 0], [0, 0, 255]], np.uint8)[LAYERS]).save("layers.png")
    found = arlequin("inspect layers.png --phase #ff0000=1 --phase #0000ff=2 --json")
    assert_has(found, INSPECTION)
    assert (found["schema"], found["dimension"], found["shape"]) == (1, 2, [24, 16])


def test_the_json_and_the_files_of_map(arlequin, tmp_path):
    found = arlequin("map layers.npy --phase 0=1 --phase 1=10 --window 16 --json --out out")
    assert_has(found, MAP | {"method.0.1": str, "converged.0.1": bool})
    assert {name: np.shape(found[name]) for name in MAP_ARRAYS} == MAP_ARRAYS
    assert files(tmp_path / "out") >= {"map.npz", "map.png"}
    with np.load(tmp_path / "out/map.npz") as arrays:
        assert {"about", *MAP, *MAP_ARRAYS} <= set(arrays)
