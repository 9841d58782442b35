"""Each demo runs at its quick size, and its tables are checked against exact values."""

import json
from math import pi, sqrt

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from tests import independent
from tests.support import ROOT, python


@pytest.fixture
def demo(tmp_path):
    def tables(name, ranks=1):
        done = python(ROOT / "demos" / f"{name}.py", ranks=ranks, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert done.stdout.count("The figure is") == 1
        with Image.open(tmp_path / "out" / f"{name}.png") as figure:
            figure.verify()
        return json.loads((tmp_path / "out" / f"{name}.json").read_bytes())

    return tables


def checkerboard(values, squares, refine):
    return independent.voxels(
        np.indices((squares, squares))[:, ::-1].sum(axis=0) % 2, dict(enumerate(values)), refine
    )


def random_checkerboard(values, squares, refine, draw):
    """Realization `draw` of the seed 0, which stored realizations fix for every release."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(draw,)))
    return np.kron(np.where(rng.random((squares, squares)) < 0.5, *values), np.ones((refine,) * 2))


def scalar(k):
    return k * np.eye(2)


def column(xx, yx):
    return np.array([[xx, yx], [yx, xx]])


def test_every_demo_has_a_test():
    names = {path.stem for path in (ROOT / "demos").glob("*.py")} - {"scaffold"}
    assert {f"test_{name}" for name in names} <= set(globals())


def test_enrichment(demo):
    plain, enriched = demo("enrichment")["The minimum of J"]
    assert plain["primal"] < 0.95 * sqrt(2)
    assert enriched["primal"] == approx(sqrt(2), rel=0.015)
    assert enriched["dual"] < sqrt(2) < enriched["primal"]
    for row, enrich in ((plain, False), (enriched, True)):
        coupling = independent.PaperCoupling([checkerboard([1, 2], 16, 4)], 1, enrich)
        assert [row["primal"]] == approx(coupling.fit(scalar, [1]), rel=1e-5)


def test_initial_guess(demo):
    rows = demo("initial_guess")["Iterations"]
    (best,) = independent.PaperCoupling([random_checkerboard([1, 2], 64, 2, 0)], 1).fit(scalar, [1])
    assert [row["end"] for row in rows] == approx([best] * 4, rel=5e-6)
    assert rows[0]["end"] == approx(sqrt(2), rel=0.03)
    for without, guessed in (rows[:2], rows[2:]):
        assert guessed["start"] == approx(guessed["end"], rel=0.02)
        assert guessed["to 1e-6 in k"] < without["to 1e-6 in k"]
        assert guessed["to 1% in J"] < without["to 1% in J"]
    assert rows[1]["to 1e-6 in k"] <= 3


def test_random_media(demo):
    board, _, *field = demo("random_media", ranks=2)["Ensembles"]
    assert board["dual"] < sqrt(64) < board["primal"]
    assert board["mean"] == approx(sqrt(64), abs=board["± sampling"])
    assert board["± sampling"] < 0.1 * sqrt(64)
    assert [row["mean"] for row in field] == approx([5, 5, 0], abs=0.02 * 5)


def test_variance(demo):
    rows = {row["estimator"]: row for row in demo("variance")["β = 1.5"]}
    assert [row["mean"] for row in rows.values()] == approx([sqrt(1.5)] * 4, rel=0.01)
    # So few repeats can show only a large gain.
    assert rows["cv"]["range"][0] > 10
    assert rows["sqs+cv"]["range"][0] > 10


def test_correctors(demo):
    laminate, board = demo("correctors", ranks=2).values()
    assert [row["H"] for row in laminate] == [1, 1 / 2]
    for row in laminate:
        assert row["k"] == approx(2 / 3, rel=1e-4)
        assert row["against classical %"] < 1
        # With four cells in a period, a cosine's central values are π / √8 times its cell means.
        assert row["against exact %"] == approx(100 * (pi / sqrt(8) - 1), abs=0.1)

    # A random medium's corrector has no closed form, so both stages are solved again here.
    *k, ring, core = (row["ours"] for row in board)
    samples = [random_checkerboard([1, 9], 64, 2, draw) for draw in (0, 1)]
    k_bar = independent.PaperCoupling(samples, 1).fit(column, [3, 0.1])
    assert k == approx(k_bar, abs=1e-5)
    second = independent.PaperCoupling(samples[:1], 1 / 4)
    _, w = independent.cell_problem(samples[0], "periodic", independent.p1())
    classical, coupled = independent.slopes(w[0]), second.corrector(column(*k_bar))
    for percent, cells in ((ring, second.ring), (core, ~second.ring)):
        error = np.linalg.norm((coupled - classical)[cells]) / np.linalg.norm(classical[cells])
        assert percent == approx(100 * error, rel=1e-4)


def test_weights(demo):
    rows = demo("weights")["Weights and geometry"]
    assert {f"{x} weights" for x in ("constant", "linear", "smooth")} <= {r["choice"] for r in rows}
    for row in rows:
        assert row["patch test error"] < 1e-9
        # Constant weights do not hide the cut through the last period.
        tolerance = 0.05 if row["choice"] == "constant weights" else 0.01
        assert row["inclusions"] == approx(sqrt((1 + 3 * 10) / (3 + 10)), rel=tolerance)


def test_interface(demo):
    tables = demo("interface")
    (patch,) = tables["Patch test"]
    assert max(patch["interface"], patch["overlap"]) < 1e-7 < patch["interface, not enriched"]
    for name in ("laminate", "checkerboard"):
        assert tables[name][-1]["interface"] < 2
    for name in ("laminate", "checkerboard, less the mesh error"):
        # The error is of order ε, which falls from 1/4 to 1/16.
        coarse, fine = tables[name]
        assert coarse["interface"] / fine["interface"] == approx(4, rel=0.15)
        assert all(row["overlap"] < row["interface"] for row in (coarse, fine))
    on_this_mesh = independent.primal(checkerboard([1, 2], 2, 4), "periodic")[0, 0]
    for name, error in (("laminate", 0), ("checkerboard", 100 * (on_this_mesh / sqrt(2) - 1))):
        assert [row["periodic"] for row in tables[name]] == approx([error] * 2, abs=1e-6)


def test_discs(demo):
    rows = demo("discs")["A square array of discs"]
    # From Rayleigh's multipole series.
    assert [row["mean"] for row in rows] == approx([2.4154674] * 4, rel=0.01)


def test_black_box(demo):
    (rows,) = demo("black_box").values()
    assert [row["ours"] for row in rows] == approx([20 / 11, 11 / 2, 0], rel=0.01, abs=1e-9)


def test_sliding_windows(demo):
    rows = demo("sliding_windows")["The local tensor"]
    assert len(rows) == 7
    for row in rows:
        b = 2 + 8 * row["x"] / 256
        assert [row["K_xx"], row["K_yy"]] == approx([2 * b / (1 + b), (1 + b) / 2], rel=0.03)


def test_image(demo):
    for row, exact in zip(demo("image")["Random blobs"], (3, 3, 0), strict=True):
        assert row["mean"] == approx(exact, abs=min(row["± total"], 0.3))


def test_kapitza(demo):
    rows = demo("kapitza")["Spheres in a cubic array"]
    assert rows[1]["K"] < rows[2]["K"] == approx(17.4, rel=0.015)
    # A sphere of six voxels' radius is rough, which shows where it conducts far better or worse.
    assert [row["K"] for row in rows] == approx([row["Maxwell"] for row in rows], rel=0.06)


def test_fibre_mat(demo):
    drawn, auto, plain = (
        [*row.values()][1:] for row in demo("fibre_mat")["The mat under mixed boundary conditions"]
    )
    assert auto == approx(drawn, rel=0.08)
    assert drawn[0] > 1.5 * plain[0] and drawn[2] < plain[2]


def test_stiffness(demo):
    for row in demo("stiffness")["Glass in epoxy"]:
        assert row["lower bound"] * 0.999 < row["bulk"] < row["lower bound"] * 1.05
        assert 3.5 / 2.7 < row["shear, 0°"] < row["shear, 45°"]


def test_permeability(demo):
    rows = demo("permeability")["A square array of discs"]
    for row, drag in zip(rows, (24.83, 102.90, 532.55), strict=True):  # Sangani and Acrivos
        assert row["pixels"] == approx(16 / drag, abs=min(row["± total"], 0.03 * 16 / drag))
        assert row["mesh"] == approx(16 / drag, rel=0.005)
