"""The default estimates the tensor of the smooth shape that a picture samples."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter

from arlequin_dolfinx import Result, homogenize, tortuosity
from arlequin_dolfinx.cli import main
from tests.support import LAYERS, SQUARES, ball, blobs, layered, rayleigh, warned

PHASES = {0: 1, 1: 10}


def slanted(shape, normal, thin=0.4):
    """One period of layers: label 1 fills the share `thin`. The first row is the top."""
    rows, columns = np.indices(shape) + 0.5
    height = normal[0] * columns / shape[1] - normal[1] * rows / shape[0]
    return ((height + 0.013) % 1 < thin).astype(int)


def turned(tensor, normal):
    """From the axes of the layers, of which the first is their normal, to those of the picture."""
    c, s = np.divide(normal, np.hypot(*normal))
    turn = np.array([[c, -s], [s, c]])
    return turn @ tensor @ turn.T


def smooth_blobs(shape, seed=0):
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=shape), 2.5)
    return (noise > 0.5 * noise.std()).astype(int)


def assert_nearer_and_within_the_bar(result, exact):
    """The estimate removes over half of the voxels' error."""
    error, of_voxels = (abs(x - exact) for x in (result.tensor, result.voxel_tensor))
    assert error.max() < of_voxels.max() / 2
    assert (error <= result.uncertainty.total + 1e-9).all()


@pytest.mark.parametrize(("side", "radius", "k"), [(32, 12.3, 0), (32, 12.3, 50), (20, 7.4, 0)])
def test_an_array_of_discs_or_spheres(side, radius, k):
    d = 2 if side > 20 else 3
    picture = ball(side, radius, d)
    result = homogenize(picture, phases={0: 1, 1: k}, periodic=True)
    assert_nearer_and_within_the_bar(result, rayleigh(k, picture.mean(), d) * np.eye(d))
    assert (result.uncertainty.total.diagonal() < 0.1 * result.tensor.diagonal()).all()


@pytest.mark.parametrize("shape", [(40, 40), (30, 60)], ids=["squares", "oblong pixels"])
def test_slanted_layers(shape):
    picture, size = slanted(shape, (1, 2)), [1 / shape[1], 1 / shape[0]]
    shares = [1 - picture.mean(), picture.mean()]
    result = homogenize(picture, phases={0: 20, 1: 0.3}, periodic=True, pixel_size=size)
    exact = layered([20 * np.eye(2), 0.3 * np.eye(2)], shares, [0])
    assert_nearer_and_within_the_bar(result, turned(exact, (1, 2)))


def test_slanted_layers_of_three_phases_one_of_which_has_a_direction():
    picture = slanted((60, 60), (2, 1), 0.3) + slanted((60, 60), (2, 1), 0.6)
    moduli = [np.eye(2), np.diag([0.5, 30]), 8 * np.eye(2)]
    phases = {0: 1, 1: turned(moduli[1], (2, 1)).tolist(), 2: 8}
    exact = layered(moduli, np.bincount(picture.ravel()) / picture.size, [0])
    result = homogenize(picture, phases=phases, periodic=True)
    assert_nearer_and_within_the_bar(result, turned(exact, (2, 1)))


def test_a_disc_at_its_critical_contact_resistance_is_invisible():
    picture = ball(40, 12.2)
    resistance = np.sqrt(picture.sum() / np.pi) * (1 - 1 / 10)
    result = homogenize(picture, phases=PHASES, contacts={"0:1": resistance}, periodic=True)
    assert_nearer_and_within_the_bar(result, np.eye(2))


def test_a_solid_of_slanted_layers():
    picture, young = slanted((40, 40), (1, 1)), (1, 30)
    phases = {i: {"young": x, "poisson": 0} for i, x in enumerate(young)}
    result = homogenize(picture, phases=phases, physics="elasticity", periodic=True)
    # With a Poisson's ratio of 0, the modulus is the harmonic mean across the layers and in
    # shear, and the arithmetic mean along them. At 45°, C_xyxy is a quarter of their sum.
    k = np.take(young, picture)
    across, along = 1 / np.mean(1 / k), k.mean()
    shear, normal = (across + along) / 4, (3 * across + along) / 4
    error, of_voxels = (
        abs(x.diagonal() - [normal, normal, shear]) for x in (result.tensor, result.voxel_tensor)
    )
    assert error.max() < of_voxels.max() / 2
    assert (error < result.uncertainty.total.diagonal()).all()


def test_parallel_fibres_keep_the_rule_of_mixtures_along_them():
    picture = np.tile(ball(20, 4.3), (2, 1, 1))
    result = homogenize(picture, phases={0: 1, 1: 50}, periodic=True)
    assert result.tensor[2, 2] == pytest.approx(1 + 49 * picture.mean())
    assert result.tensor[0, 0] != result.voxel_tensor[0, 0]


@pytest.mark.parametrize("k", [0, 10])
def test_the_built_in_inclusions_aim_at_their_true_shape(k):
    medium = {"kind": "inclusions", "epsilon": 4, "fraction": 0.3, "values": [1, k]}
    result = homogenize({"medium": medium, "mesh": {"cells": "boxes", "fine_size": 0.25}})
    assert_nearer_and_within_the_bar(result, rayleigh(k, 0.3) * np.eye(2))
    assert_allclose(result.tensor.diagonal(), rayleigh(k, 0.3), rtol=2e-3)


ALIGNED = {
    "layers": LAYERS,
    "squares": SQUARES,
    "a frame": np.pad(np.ones((6, 6, 6), int), 1),
    "bricks": blobs((24, 24), size=3),
    "independent voxels": blobs((40, 40), size=1),
}


@pytest.mark.parametrize("name", ALIGNED)
def test_a_picture_that_is_made_of_its_voxels_needs_no_flag(name):
    plain, exact = (homogenize(ALIGNED[name], phases=PHASES, exact_voxels=x) for x in (None, True))
    assert_allclose(plain.tensor, exact.tensor, rtol=1e-12, atol=1e-12)
    assert plain.voxel_tensor is None and not plain.uncertainty.resolution.any()


def test_the_voxels_value_is_that_of_exact_voxels_and_a_named_method_keeps_to_the_voxels():
    picture, options = ball(32, 12.3), {"phases": {0: 1, 1: 0}, "periodic": True}
    plain, exact = (homogenize(picture, exact_voxels=x, **options) for x in (None, True))
    assert_allclose(plain.voxel_tensor, exact.tensor, atol=1e-12)
    assert exact.voxel_tensor is None and exact.uncertainty.resolution is None
    named = homogenize(picture, method="periodic", refine=8, **options)
    assert_allclose(named.tensor, exact.tensor, atol=1e-3)
    assert named.voxel_tensor is None


def test_the_estimate_turns_with_the_picture_and_ignores_the_names_of_labels():
    picture = smooth_blobs((40, 48))
    plain = homogenize(picture, phases=PHASES, periodic=True)
    quarter = homogenize(np.rot90(picture), phases=PHASES, periodic=True)
    assert_allclose(quarter.tensor, turned(plain.tensor, (0, 1)), atol=1e-4)
    split = np.where(picture, 0, 1 + blobs(picture.shape, 3))
    renamed = homogenize(split, phases={0: 10, "*": 1}, periodic=True)
    assert_allclose(renamed.tensor, plain.tensor, atol=1e-4)


def test_copies_of_a_picture_tell_no_more_of_its_shape():
    picture, options = ball(12, 4.2), {"phases": {0: 1, 1: 0}, "periodic": True}
    one, many = (homogenize(np.tile(picture, (n, n)), **options) for n in (1, 6))
    assert_allclose(many.uncertainty.resolution[0, 0], one.uncertainty.resolution[0, 0], rtol=0.2)


def test_thin_features_are_warned_of():
    thin, thick = (
        homogenize(slanted((40, 40), (1, 2), x), phases={0: 1, 1: 0.01}, periodic=True)
        for x in (0.08, 0.5)
    )
    assert warned(thin, "too thin") and not warned(thick, "too thin")


def test_a_study_that_stops_short_says_that_the_tensor_is_that_of_the_voxels():
    settings = {"solver.linear": "multigrid", "solver.max_iterations": 1}
    result = homogenize(smooth_blobs((70, 70)), phases={0: 1, 1: 1e3}, settings=settings)
    assert warned(result, "refinement study stopped short")
    assert result.voxel_tensor is None and result.uncertainty.resolution is None


def test_no_finer_mesh_is_tried_where_the_resolution_limits_the_accuracy():
    result = homogenize(ball(16, 6.2), phases={0: 1, 1: 0}, periodic=True, accuracy=1e-3)
    assert result.accuracy.limited_by == "resolution"


def test_no_finer_mesh_is_tried_where_the_segmentation_limits_the_accuracy():
    scan = gaussian_filter(40.0 + 160 * ball(32, 11.5), 1.5).round().astype("u1")
    options = {"threshold": "otsu", "periodic": True, "exact_voxels": True}
    result = homogenize(scan, phases={0: 1, 1: 0}, accuracy=1e-3, **options)
    assert result.accuracy.limited_by == "segmentation"


def test_tortuosity_aims_at_the_shape_and_keeps_its_finite_volumes():
    picture = ball(32, 12.3)
    plain, exact = (tortuosity(picture, 0, exact_voxels=x) for x in (None, True))
    assert_allclose(plain.finite_volume, exact.finite_volume)
    # The plates are planes of symmetry of the array.
    right = (1 - picture.mean()) / rayleigh(0, picture.mean())
    error, of_voxels = (abs(np.array(x.tortuosity) - right) for x in (plain, exact))
    assert (error < of_voxels / 2).all()


def test_the_command_shows_both_values_and_stores_them(tmp_path, capsys):
    np.save(tmp_path / "disc.npy", ball(32, 12.3))
    words = ["homogenize", str(tmp_path / "disc.npy"), "--phase=0=1", "--phase=1=0", "--periodic"]
    assert main([*words, "--out", str(tmp_path / "out")]) == 0
    assert "voxels" in (text := capsys.readouterr().out) and "resolution" in text
    stored = Result.load(tmp_path / "out" / "result.json")
    assert main([*words, "--exact-voxels", "--json"]) == 0
    exact = json.loads(capsys.readouterr().out)
    assert_allclose(exact["tensor"], stored.voxel_tensor, atol=1e-6)
    assert exact["case"]["medium"]["smooth"] is False
