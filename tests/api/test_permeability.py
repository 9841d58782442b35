"""`permeability`, its command, and the studies of it."""

import csv
import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose
from PIL import Image
from pytest import approx

from arlequin_dolfinx import InputError, Result, batch, compare, permeability, size_study
from tests import independent_flow
from tests.api.formats import assert_keeps, read
from tests.periods import layers, saved
from tests.support import ROOT, ball, blobs, cell_arrays, run, warned

DUCT = 0.03514425  # k over the side squared, in a square duct
DARCY = 9.869233e-13


def slit(width, wall=3, length=8):
    """Along x, with the label 0."""
    return np.pad(np.zeros((width, length), np.uint8), [(wall, wall), (0, 0)], constant_values=1)


def slanted(sign, side=32):
    """Channels along (1, sign), which fill half of a period. The first row is the top."""
    row, column = np.indices((side, side))
    return ((column + sign * row) % 16 >= 8).astype(np.uint8)


@pytest.mark.parametrize("width", [1, 2, 3, 4, 7, 40, 70])
def test_a_slit_of_any_width(width):
    picture = slit(width)
    found, porosity = permeability(picture, 0), width / len(picture)
    assert found.tensor[0, 0] == approx(porosity * width**2 / 12, rel=0.02)
    assert found.finite_volume[0] == approx(porosity * (width**2 + 2) / 12, rel=1e-4)
    assert found.porosity == approx(porosity)
    own = found.apparent
    assert own.tensor[0, 0] == approx(porosity * width**2 / 12, abs=own.uncertainty[0, 0])
    assert found.tensor[1, 1] == 0 and found.connected.tolist() == [1, 0]
    assert warned(found, "No pore spans the sample along y")


def test_a_duct_of_six_voxels():
    picture = np.pad(np.zeros((6, 6, 8), np.uint8), [(2, 2), (2, 2), (0, 0)], constant_values=1)
    found, exact = permeability(picture, 0), DUCT * 6**2 * 0.36
    assert found.tensor[0, 0] == approx(exact, rel=0.04)
    assert abs(found.apparent.tensor[0, 0] - exact) < found.apparent.uncertainty[0, 0] < 0.1 * exact


def test_sealed_sides_are_walls():
    found = permeability(np.zeros((10, 20), np.uint8), 0, sides="sealed")
    assert found.conditions == "sealed"
    assert found.apparent.tensor.diagonal() == approx([10**2 / 12, 20**2 / 12], rel=0.005)


@pytest.mark.parametrize("sign", [1, -1])
def test_slanted_channels_in_a_period(sign):
    found, along = permeability(slanted(sign), 0, periodic=True), 0.5 * (8 / 2**0.5) ** 2 / 12
    assert found.conditions == "periodic"
    assert_allclose(found.tensor, along / 2 * np.array([[1, sign], [sign, 1]]), rtol=0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_large_sample_gives_the_full_tensor_of_its_period(sign):
    row, column = np.indices((16, 16)) - 7.5
    cell = ((column + sign * row) ** 2 / 20 + (column - sign * row) ** 2 / 120 < 1).astype(np.uint8)
    period = permeability(cell, 0, periodic=True, exact_voxels=True).tensor
    found = permeability(np.tile(cell, (9, 9))[3:-2, 5:], 0, exact_voxels=True)
    assert sign * period[0, 1] > 0.1 * period[0, 0]
    assert_allclose(found.tensor, period, atol=0.04 * period[0, 0])


def test_discs_at_56_pixels_against_sangani_and_acrivos():
    found = permeability(ball(56, 56 * (0.3 / np.pi) ** 0.5), 0, periodic=True)
    k, bar, exact = found.tensor[0, 0], found.uncertainty.total[0, 0], 56**2 / 102.90
    assert abs(k - exact) < min(bar, 0.03 * exact) and bar < 0.12 * exact
    assert found.result.voxel_tensor[0, 0] < k  # The steps add drag.


def test_spheres_against_zick_and_homsy():
    side, radius = 24, 24 * (0.216 * 3 / 4 / np.pi) ** (1 / 3)
    found = permeability(ball(side, radius, 3), 0, periodic=True)
    exact = side**3 / (6 * np.pi * radius * 7.442)
    assert found.tensor.diagonal() == approx([exact] * 3, abs=found.uncertainty.total[0, 0])
    assert found.uncertainty.total[0, 0] < 0.12 * exact


def test_exact_voxels_aim_at_the_limit_of_refined_cubes():
    fluid = ball(12, 4.2) == 0
    fine, finest = (
        independent_flow.permeability(np.kron(fluid, np.ones((n, n), bool)))[0, 0] / n**2
        for n in (6, 12)
    )
    found = permeability(fluid * 1, 1, periodic=True, exact_voxels=True)
    assert found.uncertainty.resolution is None
    # At a step's edge the error falls as h^1.09.
    assert found.tensor[0, 0] == approx(finest + (finest - fine) / (2**1.09 - 1), rel=0.01)
    assert found.finite_volume[0] == approx(independent_flow.permeability(fluid)[0, 0], rel=1e-4)


def test_kozeny_and_carman_for_slits():
    found = permeability(np.tile(slit(4, wall=2), (2, 1)), 0, periodic=True)
    assert found.kozeny_carman == approx(0.5**3 / (5 * (2 / 8) ** 2))


def test_units(tmp_path):
    plain = permeability(slit(4), 0)
    assert plain.unit == "voxels" and plain.darcy is None and "voxels²" in str(plain)
    sizes = {"resolution": (2.5, 2.5), "imagej": True, "metadata": {"unit": "um"}}
    tifffile.imwrite(tmp_path / "slit.tif", slit(4), **sizes)
    for found in (
        permeability(slit(4), 0, pixel_size="0.4um"),
        permeability(tmp_path / "slit.tif", 0),
    ):
        assert_allclose(found.tensor, 0.4**2 * plain.tensor, rtol=1e-5)
        assert_allclose(found.square_metres, 1e-12 * found.tensor)
        assert_allclose(found.darcy, found.square_metres / DARCY)
    assert permeability(slit(4), 0, pixel_size=0.4).darcy is None


def test_voxels_that_are_not_cubes():
    found = permeability(slit(4), 0, pixel_size=[5, 0.5])
    assert found.tensor[0, 0] == approx(0.4 * 2**2 / 12, rel=0.02)


def test_the_fields_of_a_slit(tmp_path):
    found = permeability(slit(20, length=6), 0, out=tmp_path, fields=True, method="mixed")
    y = np.arange(26) + 0.5 - 3
    exact = (y * (20 - y) / 2).clip(0)
    arrays = cell_arrays(tmp_path / "fields.vti")
    assert_allclose(arrays["velocity_x"][:, 0].reshape(26, 6).T, np.tile(exact, (6, 1)), atol=0.13)
    assert_allclose(np.diff(arrays["pressure_x"].reshape(26, 6)[3:-3]), -1, atol=5e-3)
    assert found.result.fields.flux[0].max() == approx(exact.max(), rel=0.01)
    for name in ("summary.png", "permeability.png"):
        with Image.open(tmp_path / name) as picture:
            picture.verify()
    assert Result.load(tmp_path / "result.json").flow["conditions"] == "symmetric"


@pytest.mark.parametrize(
    ("picture", "pore", "options", "words"),
    [
        (np.zeros((6, 6), int), 0, {}, "no solid"),
        (slit(2), [0, 1], {}, "no solid"),
        (slit(2), 7, {}, "no label 7"),
        (slit(2), [0, 7], {}, "no label 7"),
        (np.ones((6, 6), int), 0, {}, "no label 0"),
        (slit(2), [], {}, "Name the label"),
        (slit(2), 0, {"sides": "open"}, "symmetric or sealed"),
        (slit(2), 0, {"sides": "sealed", "periodic": True}, "A period has no sides"),
        (slit(2), 0, {"method": "arlequin"}, "no method arlequin"),
        (slit(2), 0, {"pixel_size": "2 parsecs"}, "parsecs"),
    ],
)
def test_bad_input(picture, pore, options, words):
    with pytest.raises(InputError, match=words):
        permeability(picture, pore, **options)


def test_closed_pores_give_zero():
    found = permeability(1 - ball(12, 4, 3), 0)
    assert not found.tensor.any() and not found.connected.any() and found.converged
    assert sum("No pore spans" in x for x in found.warnings) == 3


def test_empty_layers_at_the_ends_are_named():
    picture = np.pad(slit(2, wall=2), [(0, 0), (3, 3)])
    assert warned(permeability(picture, 0), "holds no solid")


def test_the_command_and_its_stored_format(tmp_path):
    np.save(tmp_path / "slit.npy", slit(4))
    words = "--pore=0", "--pixel-size=2mm", "--out=out", "--csv=k.csv", "--no-fields"
    done = run("permeability", "slit.npy", *words, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    found, exact = json.loads(done.stdout), 0.4 * 0.008**2 / 12 / DARCY
    assert found["darcy"][0][0] == approx(exact, rel=0.02)
    assert found == read(tmp_path / "out/permeability.json")
    assert_keeps(found, read(ROOT / "tests/stored/permeability.json"), values=False)
    with (tmp_path / "k.csv").open() as table:
        (row,) = csv.DictReader(table)
    assert float(row["permeability_xx"]) == found["tensor"][0][0]


def test_a_solve_that_stops_short_has_the_status_1(tmp_path):
    np.save(tmp_path / "pores.npy", blobs((40, 40), phases=4) > 0)
    words = "--pore=1", "--set=solver.max_iterations=2"
    done = run("permeability", tmp_path / "pores.npy", *words)
    assert done.returncode == 1
    assert "multiply it by the square of a voxel's edge" in " ".join(done.stdout.split())
    assert "stopped short" in done.stderr and "NOT CONVERGED" in done.stdout + done.stderr


def test_a_mesh_file_gives_its_unit(tmp_path):
    path = saved(tmp_path / "slit.xdmf", *layers(2))
    path.write_text(path.read_text().replace("<Geometry ", '<Geometry Units="mm" '))
    found = permeability(path, 2, periodic=True)
    assert found.square_metres[1, 1] == approx(0.5**3 / 12 * 1e-6)


def test_a_batch_of_slits(tmp_path):
    samples, table = {"two": slit(2), "six": slit(6)}, tmp_path / "k.csv"
    batch(samples, physics="flow", pore=0, pixel_size="1um", csv=table)
    with table.open() as file:
        two, six = csv.DictReader(file)
    for row, width in ((two, 2), (six, 6)):
        porosity = width / (width + 6)
        assert float(row["porosity"]) == approx(porosity)
        assert float(row["darcy_xx"]) == approx(1e-12 * porosity * width**2 / 12 / DARCY, rel=0.02)


def test_a_size_study_of_equal_slits():
    found = size_study(np.tile(slit(4, wall=2, length=16), (2, 1)), physics="flow", pore=0)
    # The mean of the textbook's 4² + 2 and the chord rule's 4².
    assert found.mean[:, 0] == approx([0.5 * 17 / 12] * 2, rel=0.01)


def test_compare_runs_only_the_methods_that_a_flow_has():
    found = compare(slit(2), physics="flow", phases={0: 1, 1: 0})
    assert {*found.results} == {"periodic", "periodic (filtered)", "dirichlet", "mixed"}
