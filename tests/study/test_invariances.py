"""What every answer obeys, on random pictures."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from arlequin_dolfinx import homogenize
from tests.support import blobs

sizes = st.integers(12, 26)
pictures = st.builds(
    blobs, st.tuples(sizes, sizes), st.just(3), st.integers(1, 4), st.integers(0, 99)
)
stacks = st.builds(
    blobs, st.tuples(*[st.integers(2, 7)] * 3), st.just(3), st.just(1), st.integers(0, 99)
)
phases = st.lists(st.floats(0.2, 5), min_size=3, max_size=3).map(lambda k: dict(enumerate(k)))
classical = st.sampled_from(["periodic", "dirichlet", "neumann", "mixed"])
methods = classical | st.sampled_from(["auto", "arlequin", "interface"])
quick = settings(max_examples=20)


def below(a, b):
    """In the order of quadratic forms; on the diagonal where the rest is not known."""
    assert np.isfinite((b - a).diagonal()).all()
    return np.linalg.eigvalsh(np.nan_to_num(b - a))[0] > -1e-9


@quick
@given(pictures, phases, methods, st.sampled_from([1e-14, 7.0, 1e12]))
def test_scaling_k_scales_the_tensor_and_the_unit_of_length_does_nothing(
    picture, k, method, factor
):
    plain = homogenize(picture, phases=k, method=method)
    scaled = homogenize(
        picture, phases={i: factor * x for i, x in k.items()}, method=method, pixel_size=1e-9
    )
    assert (plain.tensor.diagonal() > 0).all() and (plain.uncertainty.total.diagonal() >= 0).all()
    assert_allclose(scaled.tensor / factor, plain.tensor, atol=1e-8)
    assert_allclose(scaled.uncertainty.total / factor, plain.uncertainty.total, atol=1e-6)


@quick
@given(pictures, phases, methods)
def test_mirroring_or_turning_the_picture_does_the_same_to_the_tensor(picture, k, method):
    plain, mirrored, turned = (
        homogenize(x, phases=k, method=method).tensor
        for x in (picture, picture[::-1], np.rot90(picture))
    )
    assert (plain.diagonal() > 0).all()
    flipped = plain * [[1, -1], [-1, 1]]
    assert_allclose(mirrored, flipped, atol=1e-8)
    assert_allclose(turned, flipped[::-1, ::-1], atol=1e-8)


@quick
@given(stacks, phases, classical)
def test_swapping_two_axes_of_a_stack_swaps_them_in_the_tensor(stack, k, method):
    plain, swapped = (homogenize(x, phases=k, method=method).tensor for x in (stack, stack.T))
    assert (plain.diagonal() > 0).all()
    assert_allclose(swapped, plain[::-1, ::-1], atol=1e-8)


@quick
@given(pictures, phases, methods)
def test_the_tensor_is_within_wieners_bounds_up_to_its_uncertainty(picture, k, method):
    result, values = (
        homogenize(picture, phases=k, method=method),
        np.array(list(k.values()))[picture],
    )
    lower, upper = 1 / np.mean(1 / values), values.mean()
    assert_allclose(
        [result.bounds.wiener.lower[0, 0], result.bounds.wiener.upper[0, 0]], [lower, upper]
    )
    found, slack = result.tensor.diagonal(), result.uncertainty.total.diagonal() + 1e-9
    assert (found + slack >= lower).all() and (found - slack <= upper).all()


@quick
@given(pictures | stacks, phases)
def test_the_boundary_conditions_and_the_sides_are_in_order(picture, k):
    results = [
        homogenize(picture, phases=k, method=m)
        for m in ("neumann", "periodic", "dirichlet", "mixed")
    ]
    for side in ("primal", "dual"):
        neumann, periodic, dirichlet, _ = (getattr(result, side) for result in results)
        assert below(neumann, periodic) and below(periodic, dirichlet)
    assert all(below(result.dual, result.primal) for result in results)


def test_hashin_and_shtrikmans_bounds_are_given_where_the_tensor_is_isotropic():
    checkerboard = homogenize(
        np.kron(np.eye(2, dtype=int), np.ones((8, 8), int)), phases={0: 1, 1: 4}
    )
    bounds = checkerboard.bounds.hashin_shtrikman
    assert_allclose(bounds.lower, (1 + 0.5 / (1 / 3 + 0.5 / 2)) * np.eye(2))
    assert_allclose(bounds.upper, (4 + 0.5 / (-1 / 3 + 0.5 / 8)) * np.eye(2))
    assert homogenize(np.array([[0, 1]] * 2), phases={0: 1, 1: 4}).bounds.hashin_shtrikman is None
