"""Directions from the picture, against those that the fibres were drawn with."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import distance_transform_edt, gaussian_filter

from arlequin_dolfinx import homogenize
from arlequin_dolfinx.api.job import resolve
from arlequin_dolfinx.media.images.fibres import fibre_directions
from arlequin_dolfinx.media.images.medial_axis import SMOOTHING, depth_map
from tests.support import warned

FIBRE = {0: 0.3, 1: [20, 1]}


def plies(angles, shape=(24, 24, 24), radius=3):
    """The true directions of plies whose fibres touch each other and the next ply."""
    x, y, z = np.indices(shape) + np.reshape([0.3, 0.7, 0.4], (3, 1, 1, 1))
    angle = np.radians(angles)[(z // (2 * radius)).astype(int) % len(angles)]
    across = y * np.cos(angle) - x * np.sin(angle)
    inside = np.hypot(across % (2 * radius) - radius, z % (2 * radius) - radius) < radius
    return np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1) * inside[..., None]


def errors(true, spacing=1, *, wraps=False):
    """The angle in degrees between the estimated and the true direction, in each fibre's voxel."""
    inside = true.any(axis=-1)
    found, _ = fibre_directions(inside, np.ones(inside.ndim) * spacing, wraps=wraps)
    assert_allclose(np.linalg.norm(found, axis=1), 1, atol=1e-6)
    return np.degrees(np.arccos(abs((found * true[inside]).sum(axis=1)).clip(max=1)))


@pytest.mark.parametrize("angles", [(0, 90), (45, -45), (20, 110)])
def test_touching_plies_keep_their_directions(angles):
    assert np.quantile(errors(plies(angles, (32, 32, 24))), 0.9) < 5


def test_touching_plies_conduct_as_with_their_true_directions():
    true = np.moveaxis(plies((0, 90)).T, 0, -1)[:, ::-1]
    options = {"phases": FIBRE, "method": "periodic", "periodic": True, "refine": 1}
    found, exact = (
        homogenize(true.any(axis=-1), orientation=x, settings={"mesh.scheme": "primal"}, **options)
        for x in ("auto", true)
    )
    assert_allclose(found.tensor.diagonal(), exact.tensor.diagonal(), rtol=0.06)
    assert not warned(found, "--orientation")


def test_plies_in_long_voxels():
    true = plies((20, 110), (48, 48, 20), radius=5)[::2]
    assert np.quantile(errors(true, [2, 1, 1]), 0.9) < 5


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("angle", [45, 90])
def test_fibres_that_pass_through_each_other_are_right_up_to_the_crossing(angle, d):
    x = np.moveaxis(np.indices((48, 48, 12)[:d]), 0, -1) - np.array([23.2, 24.4, 5.7])[:d]
    true = np.zeros(x.shape)
    for a in np.radians([10, 10 + angle]):
        n = np.array([np.cos(a), np.sin(a), 0])[:d]
        true[(x**2).sum(axis=-1) - (x @ n) ** 2 < 2.5**2] = n
    # The two share the voxels within r / sin(angle / 2) of the middle.
    is_clear = np.linalg.norm(x, axis=-1) > 2.5 / np.sin(np.radians(angle / 2)) + 2.5
    assert np.quantile(errors(true)[is_clear[true.any(axis=-1)]], 0.95) < 5


@pytest.mark.parametrize("d", [2, 3])
def test_a_ring_across_periodic_faces_has_its_tangent(d):
    x, y, *z = np.indices((72, 72, 10)[:d]) - np.reshape([35.3, 35.8, 4.4][:d], (d,) + (1,) * d)
    distance = np.hypot(x, y)
    inside = (distance - 30) ** 2 + sum(x**2 for x in z) < 2.5**2
    true = np.stack([-y, x, 0 * x][:d], axis=-1) * (inside / distance)[..., None]
    moved = np.roll(true, (30, 7, 5)[:d], range(d))
    whole, cut = (np.sort(errors(x, wraps=True)) for x in (true, moved))
    assert np.quantile(whole, 0.9) < 5
    assert_allclose(cut, whole, atol=0.1)


def test_the_periodic_depth_is_that_of_the_tiled_picture():
    inside, cells = np.ones((50, 40), bool), np.array([1.0, 2.0])
    inside[3, 5] = inside[11, 38] = False
    tiled = distance_transform_edt(np.tile(inside, (3, 3)), 1 / cells)
    expected = gaussian_filter(tiled, SMOOTHING * cells)[50:100, 40:80]
    assert_allclose(depth_map(inside, cells, wraps=True), expected, rtol=1e-5)


@pytest.mark.parametrize("wraps", [False, True])
@pytest.mark.parametrize("shape", [(1, 2), (5, 5), (2, 1, 3), (6, 6, 6)])
def test_any_picture_gets_unit_vectors(shape, wraps):
    one = np.arange(np.prod(shape)).reshape(shape) == 1
    for inside in (one, ~one, np.indices(shape).sum(axis=0) % 2 == 0):
        found, _ = fibre_directions(inside, np.arange(1.0, len(shape) + 1), wraps=wraps)
        assert_allclose(np.linalg.norm(found, axis=1), 1, atol=1e-6)


X = np.indices((24, 24, 24)) + 0.3
BALLS = ((X % 12 - 6) ** 2).sum(axis=0) < 4**2


@pytest.mark.parametrize(
    "picture",
    [BALLS, BALLS[6], X[0] % 12 < 6, X.T @ [0.2, 0.3, 0.9] % 12 < 6, [BALLS, BALLS]],
    ids=["balls", "discs", "a fused ply", "a slanted one", "an ensemble"],
)
def test_a_shape_without_a_direction_is_warned_of(picture):
    [warning] = resolve(picture, phases=FIBRE, orientation="auto").medium.warnings
    assert "phase 1" in warning and "--orientation FILE" in warning


def test_touching_fibres_are_not_warned_of():
    picture = plies((45, -45)).any(axis=-1)
    assert not resolve(picture, phases=FIBRE, orientation="auto").medium.warnings


def test_the_warning_reaches_the_result():
    assert warned(homogenize(BALLS[6], phases=FIBRE, orientation="auto"), "--orientation FILE")
