"""A uniform medium comes back to rounding, whatever the choices of the coupling."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, homogenize
from tests.support import ROOT

SKEW = np.array([[2.0, 0.7], [0.7, 3.0]])
SKEW_3D = np.array([[2.0, 0.7, -0.3], [0.7, 3.0, 0.2], [-0.3, 0.2, 1.0]])


def check(k, shape, settings, tolerance=1e-9):
    phases = {0: np.asarray(k).tolist()}
    settings = {"method": "arlequin", **settings}
    result = homogenize(np.zeros(shape, int), phases=phases, settings=settings)
    exact = k if np.ndim(k) == 2 else k * np.eye(len(shape))
    assert result.converged
    for tensor in (result.tensor, result.primal, result.dual):
        if tensor is not None:
            assert np.isnan(tensor).sum() <= (settings.get("fit.unknown") == "column")
            assert np.nanmax(abs(tensor - exact)) < tolerance * np.max(k)
    return result


@pytest.mark.parametrize("k", [3.0, 3e-14, SKEW, 1e-14 * SKEW])
@pytest.mark.parametrize("method", ["arlequin", "interface"])
def test_an_image_of_any_size(k, method):
    assert np.isfinite(check(k, (75, 140), {"method": method}).dual).all()


@pytest.mark.parametrize(
    ("weights", "operator", "cells"),
    list(product(["constant", "linear", "smooth"], ["h1", "weighted"], ["boxes", "triangles"])),
)
@pytest.mark.parametrize(("overlap", "outer"), [(1, 2), (0.5, 1), (1.6, 3.3)])
def test_weights_and_widths(weights, operator, cells, overlap, outer):
    coupling = {
        "weights": weights,
        "operator": operator,
        "overlap_width": overlap,
        "outer_width": outer,
    }
    check(
        SKEW,
        (31, 42),
        {f"coupling.{key}": x for key, x in coupling.items()} | {"mesh.cells": cells},
    )


@pytest.mark.parametrize("data", ["lifting", "penalty"])
@pytest.mark.parametrize(
    ("k", "unknown", "boundary", "direction"),
    [
        (3.0, "scalar", "all", [1, 2]),
        (3.0, "scalar", "sides", [0, -1]),
        (np.diag([2.0, 5.0]), "tensor", "sides", [1, 0]),
        (np.diag([2.0, 5.0]), "column", "sides", [0, 1]),
        (np.array([[2.0, 0.7], [0.7, 2.0]]), "column", "all", [1, 0]),
    ],
)
def test_directions_and_sides(k, unknown, boundary, direction, data):
    settings = {
        "fit.unknown": unknown,
        "coupling.boundary": boundary,
        "coupling.direction": direction,
    }
    check(k, (24, 30), settings | {"solver.boundary_data": data})


def test_a_column_fit_leaves_the_rest_unknown():
    settings = {"fit.unknown": "column"}
    result = homogenize(np.zeros((24, 30), int), phases={0: SKEW.tolist()}, settings=settings)
    assert_allclose(result.tensor, [[2, 0.7], [0.7, np.nan]], rtol=1e-9)


@pytest.mark.parametrize(
    ("k", "settings"),
    [
        (
            np.diag([1.0, 2.0, 3.0]),
            {"medium.pixel_size": [1, 1, 2.5], "solver.linear": "multigrid"},
        ),
        (SKEW_3D, {"coupling.operator": "weighted", "solver.linear": "multigrid"}),
        (3.0, {"method": "interface", "solver.linear": "mumps"}),
    ],
)
def test_three_dimensions(k, settings):
    result = check(k, (13, 16, 18), settings, 1e-6)
    assert (result.dual is None) == (k is SKEW_3D)


def test_a_mesh_that_does_not_nest():
    result = homogenize(ROOT / "meshes/uniform.geo", phases={1: SKEW.tolist()}, method="arlequin")
    assert_allclose(result.tensor, SKEW, rtol=1e-9)


def test_without_enrichment_the_patch_test_fails_as_an_independent_code_finds():
    case = {"preset": "paper", "medium": {"kind": "uniform", "values": [3]}}
    result = homogenize(case, settings={"coupling.enrich": False, "mesh.fine_size": "1/16"})
    assert result.tensor[0, 0] == pytest.approx(2.73905, abs=1e-5)


@pytest.mark.parametrize(
    ("shape", "settings", "cause"),
    [
        ((24, 24), {"coupling.direction": [1, 1], "coupling.boundary": "sides"}, "oblique"),
        ((24, 24), {"coupling.direction": [1, 1], "fit.unknown": "column"}, "along an axis"),
        ((24, 24), {"coupling.direction": [1, 0, 0]}, "2 numbers"),
        ((24, 24), {"fit.start": 0}, "fit.start"),
        ((24, 24), {"solver.linear": "fieldsplit"}, "monolithic"),
        ((24, 24), {"ensemble.realizations": 2}, "only 1"),
        ((2, 24), {}, "too few fine cells along y"),
    ],
)
def test_what_cannot_be_done_is_refused(shape, settings, cause):
    with pytest.raises(InputError, match=cause):
        check(1.0, shape, settings)
