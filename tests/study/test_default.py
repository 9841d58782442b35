"""The default on one sample: no feature is hidden, and the filter wastes nothing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, homogenize
from tests import independent
from tests.support import LAYERS, SQUARES, blobs, cut, obnosov, warned


def dog_leg():
    picture = np.zeros((64, 64), int)
    picture[12:20, :36] = picture[12:52, 28:36] = picture[44:52, 28:] = 1
    return picture


def slanted(shape):
    *_, y, x = np.indices(shape)
    return abs(y - 0.15 * shape[-2] - 0.7 * x) < 2


def in_a_mixture(feature):
    return np.where(feature, 2, blobs(feature.shape, size=2))


ROW, COLUMN = np.indices((90, 96))
UNEVEN = {
    "dog-leg": (dog_leg(), (1e-6, 1)),
    "crack": (slanted((100, 100)), (1, 1e-4)),
    "crack in 3D": (slanted((8, 24, 24)), (1, 1e-4)),
    "fracture": (slanted((100, 100)), (1e-4, 1)),
    "fracture in 3D": (slanted((8, 24, 24)), (1e-4, 1)),
    "strip near an edge": (in_a_mixture(abs(ROW - 3.5) < 1), (1, 2, 1000)),
    "mild strip near an edge": (in_a_mixture(abs(ROW - 3.5) < 1), (1, 2, 50)),
    "mild crack in a mixture": (in_a_mixture(slanted((90, 96))), (1, 2, 0.03)),
    "wall of pores": (in_a_mixture(abs(COLUMN - 3.5) < 1), (1, 2, 0)),
    "widening channels": (1 + 4.5 * np.sin(np.pi * ROW / 90) > ROW % 6, (0.02, 1)),
}


@pytest.mark.parametrize("name", UNEVEN)
def test_a_feature_counts_as_it_does_under_mixed_conditions(name):
    picture, phases = UNEVEN[name][0].astype(int), dict(enumerate(UNEVEN[name][1]))
    result = homogenize(picture, phases=phases, exact_voxels=True)
    k = independent.voxels(picture, phases, refine=4 - picture.ndim)
    upper = independent.primal(k, "mixed").diagonal()
    lower = np.array([independent.network(k, "mixed", axis) for axis in range(picture.ndim)])
    mixed, zero = np.sqrt(abs(upper * lower)), 1e-9 * upper.max()
    assert_allclose(result.tensor.diagonal(), mixed, rtol=0.08, atol=zero)
    assert (result.interval.lower.diagonal() <= upper + zero).all()
    assert (result.interval.upper.diagonal() >= lower - zero).all()
    assert warned(result, "not statistically homogeneous")


def test_a_random_picture_takes_mixed_conditions_and_is_homogeneous():
    result = homogenize(blobs((96, 96), size=2), phases={0: 1, 1: 4})
    assert result.method == "mixed" and not warned(result, "not statistically homogeneous")


@pytest.mark.parametrize(
    ("medium", "count", "exact"),
    [
        ({"kind": "random_checkerboard", "values": [1, 4], "epsilon": 1 / 8}, 1, [2, 2]),
        ({"kind": "random_checkerboard", "values": [1, 4], "epsilon": 1 / 8}, 4, [2, 2]),
        ({"kind": "expression", "expression": "2 + sin(23*x)"}, 1, [3**0.5, 2]),
    ],
)
def test_the_media_of_the_paper_take_the_coupling(medium, count, exact):
    result = homogenize(
        {"medium": medium, "mesh": {"fine_size": 1 / 32}, "ensemble": {"realizations": count}}
    )
    assert result.method == "arlequin" and (result.apparent is None) == (count > 1)
    assert (abs(result.tensor - np.diag(exact)) <= result.uncertainty.total).all()


@pytest.mark.parametrize(
    ("cell", "k", "exact"),
    [
        (LAYERS, 1e4, [2e4 / 10001, 10001 / 2]),
        (np.tile(np.arange(16) == 3, (16, 1)), 20, [320 / 301, 35 / 16]),
        (SQUARES, 0, [obnosov(0)] * 2),
        (SQUARES, 10, [obnosov(10)] * 2),
        (LAYERS ^ LAYERS.T, 100, [10, 10]),
    ],
)
def test_a_cut_of_15_periods_is_within_a_thousandth(cell, k, exact):
    result = homogenize(cut(cell, (243, 251), (3, 11)), phases={0: 1, 1: k})
    assert_allclose(result.tensor.diagonal(), exact, rtol=1e-3)
    assert (abs(result.tensor - np.diag(exact)) <= result.uncertainty.total + 1e-9).all()


def test_an_ensemble_of_cuts_is_filtered_and_one_of_cracks_is_not():
    cuts = [cut(SQUARES, (135, 135), (i, 0)) for i in (0, 1)]
    assert_allclose(
        homogenize(cuts, phases={0: 1, 1: 10}).tensor.diagonal(), obnosov(10), rtol=2e-3
    )
    cracks = [in_a_mixture(abs(COLUMN - x) < 1) for x in (3.5, 5.5)]
    found, mixed = (
        homogenize(cracks, phases={0: 1, 1: 2, 2: 0.01}, method=x) for x in ("auto", "mixed")
    )
    assert_allclose(found.tensor.diagonal(), mixed.tensor.diagonal(), rtol=5e-3)
    assert warned(found, "not statistically homogeneous")


def porous():
    return blobs((80, 80), size=2) & blobs((80, 80), size=2, seed=1)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(-9, 9))
def test_k_rises_with_one_conductivity(exponent):
    low, high = (homogenize(porous(), phases={0: 1, 1: x * 10**exponent}) for x in (1, 1.02))
    assert_allclose(high.tensor.diagonal() / low.tensor.diagonal(), 1.01, atol=0.013)


@pytest.mark.parametrize("k", [9.9, 99, 1 / 101, 9950, 0.99e8])
def test_k_has_no_jump_where_the_solver_or_a_limit_changes(k):
    low, high = (homogenize(porous(), phases={0: 1, 1: x * k}) for x in (1, 1.02))
    assert_allclose(high.tensor.diagonal() / low.tensor.diagonal(), 1.01, atol=0.013)


@pytest.mark.parametrize("picture", [porous(), blobs((14,) * 3, size=2), cut(SQUARES, (70, 90))])
def test_k_is_continuous_at_zero(picture):
    zero, tiny = (homogenize(picture, phases={0: 1, 1: k}).tensor for k in (0, 1e-9))
    assert_allclose(tiny.diagonal(), zero.diagonal(), rtol=0.01)
    assert_allclose(tiny, zero, atol=(0.01 if picture.ndim == 2 else 0.05) * zero.max())


@pytest.mark.parametrize("k", [1e13, 1e15, 1e20, 1e-20, 1e100])
@pytest.mark.parametrize("periods", [1, 4])
def test_past_some_contrast_a_phase_is_perfect(k, periods):
    picture = cut(SQUARES, (16 * periods,) * 2, (4, 4))
    inside, around = (homogenize(picture, phases=x) for x in ({0: 1, 1: k}, {0: 1 / k, 1: 1}))
    for result, exact in ((inside, obnosov(k)), (around, obnosov(k) / k)):
        # The faces are mirror planes of the medium, so mixed conditions are exact.
        assert_allclose(result.apparent.tensor.diagonal(), exact, rtol=2e-3)
        assert_allclose(result.tensor, exact * np.eye(2), atol=4e-3 * exact)
        assert result.converged and not warned(result, "rounding")


def test_each_axis_scales_with_the_phase_that_spans_it():
    result = homogenize(LAYERS.astype(int), phases={0: 1, 1: 1e18}, method="periodic")
    assert_allclose(result.tensor.diagonal(), [2, 0.5e18], rtol=1e-5)


@pytest.mark.parametrize("seed", [None, 0])
def test_layers_one_pixel_thick_keep_wieners_bounds(seed):
    line = np.arange(60) % 2 if seed is None else blobs((60,), size=1, seed=seed)
    k = np.array([1, 10])[line]
    result = homogenize(np.tile(line, (50, 1)), phases={0: 1, 1: 10})
    exact = np.array([1 / np.mean(1 / k), np.mean(k)])
    for found in (result.tensor, result.interval.lower, result.interval.upper):
        assert (abs(found.diagonal() - exact.mean()) <= np.ptp(exact) / 2 + 1e-9).all()
    assert (abs(result.tensor.diagonal() - exact) <= result.uncertainty.total.diagonal()).all()


def test_one_random_picture_is_as_good_as_mixed_and_better_with_its_fraction():
    """A random checkerboard of 1 and 3 has the tensor √3."""
    runs = {"mixed": {"method": "mixed"}, "auto": {}, "known": {"known_fractions": {1: 0.5}}}
    errors, bars = {}, {}
    for name, options in runs.items():
        pictures = (blobs((90, 90), size=3, seed=seed) for seed in range(12))
        results = [homogenize(x, phases={0: 1, 1: 3}, **options) for x in pictures]
        errors[name] = np.array([x.tensor.diagonal() for x in results]) - np.sqrt(3)
        bars[name] = np.array([x.uncertainty.total.diagonal() for x in results])
    rms = {name: np.sqrt(np.mean(x**2)) for name, x in errors.items()}
    assert rms["auto"] < 1.2 * rms["mixed"] and rms["known"] < 0.75 * rms["mixed"]
    for name in ("auto", "known"):
        assert np.mean(abs(errors[name]) < bars[name]) > 0.8
        assert np.median(bars[name]) < 4 * rms[name]


@pytest.mark.parametrize(
    ("fractions", "words"),
    [({7: 0.5}, "holds no 7"), ({1: 1.5}, "0 to 1"), ({0: 0.3, 1: 0.3}, "add up")],
)
def test_fractions_that_cannot_be_are_refused(fractions, words):
    with pytest.raises(InputError, match=words):
        homogenize(blobs((20, 20)), phases={0: 1, 1: 3}, known_fractions=fractions)


def test_the_case_of_a_result_repeats_it(tmp_path):
    np.save(tmp_path / "a.npy", blobs((90, 90), size=2))
    first = homogenize(tmp_path / "a.npy", phases={0: 1, 1: 200})
    again = homogenize(first.case)
    assert_allclose(again.tensor, first.tensor, rtol=1e-9)
    assert again.case == first.case


def test_mixed_conditions_on_a_fracture_do_not_advise_a_seam():
    result = homogenize(slanted((60, 60)).astype(int), phases={0: 1e-4, 1: 1}, method="mixed")
    assert not warned(result, "periodic") and not warned(result, "off-diagonal")


@pytest.mark.parametrize("k", [0, 30])
def test_a_turned_picture_gets_the_same_blocks_for_its_mesh_error(k):
    picture = blobs((101, 130), size=2) & blobs((101, 130), size=3, seed=1)
    plain, turned = (homogenize(x, phases={0: 1, 1: k}) for x in (picture, np.rot90(picture)))
    assert_allclose(turned.tensor.diagonal(), plain.tensor.diagonal()[::-1], rtol=1e-5)


def test_a_thin_crack_in_a_large_periodic_sample():
    """It is too little of the sample to show in the windows' fractions."""
    rows, columns = np.indices((420, 420))
    crack = abs(rows - 60 - 0.7 * columns) < 0.9
    picture, phases = np.where(crack, 2, (rows // 2 + columns // 2) % 2), {0: 1, 1: 1.2, 2: 1e-5}
    result, mixed = (homogenize(picture, phases=phases, method=x) for x in ("auto", "mixed"))
    assert mixed.dual[1, 1] < result.tensor[1, 1] < mixed.primal[1, 1]
    assert warned(result, "not statistically homogeneous")
