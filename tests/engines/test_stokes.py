"""The engines for Stokes flow, against a direct solve and against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from arlequin_dolfinx import permeability
from tests import independent_flow
from tests.support import blobs

TEXTBOOK = {"mesh.scheme": "primal", "solver.tolerance": 1e-5}


def textbook(fluid, method="mixed", **options):
    """Of an array that is indexed [x, y, z]."""
    picture = np.flip(fluid.T, -2).astype(np.uint8)
    found = permeability(picture, 1, method=method, settings=TEXTBOOK, **options)
    assert found.converged
    return found.tensor


@st.composite
def pore_spaces(draw, longest):
    d = draw(st.sampled_from([2, 3]))
    shape = draw(st.tuples(*[st.integers(2, longest[d])] * d))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    fluid = rng.random(shape) < draw(st.sampled_from([0.55, 0.7, 0.9]))
    fluid.flat[:2] = True, False
    return fluid, rng.choice([0.5, 1, 2], d)


@settings(max_examples=25)
@given(pore_spaces({2: 14, 3: 7}))
def test_a_period_equals_the_direct_solve(case):
    fluid, spacing = case
    found = textbook(fluid, "periodic", pixel_size=spacing.tolist())
    assert_allclose(found, independent_flow.permeability(fluid, spacing), atol=1e-7, rtol=1e-6)


@settings(max_examples=15)
@given(pore_spaces({2: 10, 3: 4}))
def test_symmetric_sides_equal_the_mirrored_period(case):
    fluid, spacing = case
    expected = independent_flow.permeability(independent_flow.mirrored(fluid), spacing)
    found = textbook(fluid, pixel_size=spacing.tolist())
    assert_allclose(found.diagonal(), expected.diagonal(), atol=1e-7, rtol=1e-6)


@settings(max_examples=15)
@given(pore_spaces({2: 10, 3: 5}))
def test_sealed_sides_equal_a_frame_of_solid(case):
    fluid, spacing = case
    expected = [independent_flow.between_walls(fluid, x, spacing) for x in range(fluid.ndim)]
    found = textbook(fluid, sides="sealed", pixel_size=spacing.tolist())
    assert_allclose(found.diagonal(), expected, atol=1e-7, rtol=1e-6)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_period_with_several_levels_of_multigrid(threads):
    fluid = blobs((110, 95), phases=4, seed=1) > 0
    expected = independent_flow.permeability(fluid)
    assert_allclose(textbook(fluid, "periodic", threads=threads), expected, atol=1e-7)


def test_a_pinhole_between_two_wide_chambers():
    """Its flow is so slow beside the chambers' pressure that single precision stalls."""
    fluid = np.ones((60, 200), bool)
    fluid[30], fluid[30, 77] = False, True
    expected = independent_flow.permeability(fluid)
    assert_allclose(textbook(fluid, "periodic").diagonal(), expected.diagonal(), rtol=1e-6)


@pytest.mark.parametrize("periodic", [False, True])
def test_taylor_hood_elements_give_sangani_and_acrivos_value(periodic):
    discs = {"kind": "inclusions", "values": [1, 2], "fraction": 0.3, "epsilon": 4}
    case = {"medium": discs | {"periodic": periodic}, "mesh": {"fine_size": 0.1}}
    found = permeability(case, 0)
    assert found.result.engine["name"] == "assembled"
    assert found.apparent is None or found.conditions == ("periodic" if periodic else "symmetric")
    k = (found.apparent or found).tensor.diagonal()
    assert k == approx([4**2 / 102.90] * 2, rel=0.005)
