"""The coupling against closed forms, and against an independent NumPy implementation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import homogenize
from tests import independent
from tests.support import (
    LAYERS,
    ROOT,
    SQUARES,
    blobs,
    cut,
    obnosov,
    paper_checkerboard,
    shared,
    warned,
)

RAYLEIGH = 2.4154674  # discs of 10 on half the area, by the multipole series


def test_the_papers_checkerboard():
    both = homogenize(paper_checkerboard(), settings={"mesh.scheme": "both"})
    plain = homogenize(paper_checkerboard(), settings={"coupling.enrich": False})
    found = [both.primal[0, 0], both.dual[0, 0], plain.tensor[0, 0]]
    assert found == pytest.approx([1.430875, 1.397744, 1.305874], abs=1e-5)
    assert_allclose(both.tensor, np.sqrt(2) * np.eye(2), rtol=1e-3)


def mortola_steffe(a, b, c, d):
    p = (a * b * c + a * b * d + a * c * d + b * c * d) / (a + b + c + d)
    xx = np.sqrt(p * (a + d) * (b + c) / ((a + b) * (c + d)))
    return [xx, p / xx]


@pytest.mark.parametrize(("shape", "start"), [((250, 280), (3, 11)), ((253, 277), (9, 6))])
@pytest.mark.parametrize(
    ("cell", "k", "exact"),
    [
        (LAYERS, [1, 10], [20 / 11, 11 / 2]),
        (SQUARES, [1, 10], [obnosov(10)] * 2),
        (np.kron([[0, 1], [3, 2]], np.ones((8, 8))), [1, 2, 5, 10], mortola_steffe(1, 2, 5, 10)),
    ],
)
def test_the_weighted_coupling_on_cuts_of_periodic_media(cell, k, exact, shape, start):
    settings = {"method": "arlequin", "coupling.operator": "weighted"}
    result = homogenize(cut(cell, shape, start), phases=dict(enumerate(k)), settings=settings)
    assert_allclose(result.tensor.diagonal(), exact, rtol=0.01)
    assert (abs(result.tensor - np.diag(exact)) <= result.uncertainty.total).all()


def test_stripes_that_rise_to_the_right_have_a_positive_off_diagonal():
    rows, columns = np.indices((120, 136))
    stripes = (rows + columns) // 8 % 2
    rising, falling = (homogenize(x, phases={0: 1, 1: 10}) for x in (stripes, stripes[:, ::-1]))
    period = independent.voxels(stripes[:16, :16], {0: 1, 1: 10}, refine=4)
    for bound in independent.periodic_bounds(period):
        assert bound[0, 1] > 0
        assert_allclose(rising.voxel_tensor, bound, rtol=0.015)
    along, across = 11 / 2, 20 / 11  # the smooth layers have the two means of 1 and 10
    assert_allclose(rising.tensor, along / 2 + across / 2 * np.array([[1, -1], [-1, 1]]), rtol=0.01)
    assert_allclose(falling.tensor, rising.tensor * [[1, -1], [-1, 1]], rtol=1e-6)


@pytest.mark.parametrize(
    ("cell", "k", "exact"),
    [(SQUARES, k, [obnosov(k)] * 2) for k in (1e-6, 1e-2, 1e2, 1e4)]
    + [(LAYERS, 100, [200 / 101, 101 / 2])],
)
def test_the_weighted_coupling_at_high_contrast(cell, k, exact):
    settings = {"method": "arlequin", "coupling.operator": "weighted"}
    result = homogenize(cut(cell, (259, 270), (5, 2)), phases={0: 1, 1: k}, settings=settings)
    assert_allclose(result.tensor.diagonal(), exact, rtol=0.015)


@pytest.mark.parametrize(
    ("kind", "values", "exact"),
    [("laminate", [1, 10], [20 / 11, 11 / 2]), ("checkerboard", [1, 2], [np.sqrt(2)] * 2)],
)
def test_the_interface_couplings_error_falls_with_epsilon(kind, values, exact):
    """By symmetry the primal–dual mean is exact on a checkerboard, so look at the primal.

    Its mesh error does not depend on ε, and the periodic problem has the same one.
    """
    errors = []
    for n in (2, 4, 16):
        medium = {"kind": kind, "values": values, "epsilon": 1 / n}
        case = {"medium": medium, "mesh": {"fine_size": 1 / (4 * n)}}
        coupled, periodic = (homogenize(case, method=m) for m in ("interface", "periodic"))
        errors.append(abs(coupled.primal.diagonal() / periodic.primal.diagonal() - 1).max())
    assert errors[2] < errors[1] < errors[0]
    for tensor in (coupled.tensor, coupled.primal):
        assert_allclose(tensor.diagonal(), exact, rtol=0.02)


def test_k_drifts_and_a_warning_comes_as_the_coarse_size_nears_the_fine():
    medium = {"kind": "laminate", "values": [1, 10], "epsilon": "1/8"}
    case = {"preset": "paper", "medium": medium, "mesh": {"fine_size": "1/8"}}
    results = [homogenize(case, settings={"mesh.coarse_size": size}) for size in (1, 1 / 4, 1 / 8)]
    errors = [abs(result.tensor[0, 0] / (20 / 11) - 1) for result in results]
    assert errors[0] < 0.01 and errors[2] > 0.1
    assert [any("coarse size H" in w for w in r.warnings) for r in results] == [False, True, True]


def test_free_faces_warn_where_the_flux_crosses_them():
    picture, phases = np.zeros((24, 24), int), {0: [[2, 1], [1, 2]]}
    for settings, words in (({"preset": "paper"}, "free faces"), ({"method": "mixed"}, "slant")):
        assert warned(homogenize(picture, phases=phases, settings=settings), words)
        assert not homogenize(picture, phases={0: 2}, settings=settings).warnings


def test_discs_meshed_by_gmsh():
    result = homogenize(ROOT / "demos/cases/inclusions.toml")
    assert (result.method, result.case["mesh"]["cells"]) == ("arlequin", "conforming")
    assert_allclose(result.tensor.diagonal(), RAYLEIGH, rtol=0.01)
    assert result.dual[0, 0] < RAYLEIGH < result.primal[0, 0]


def test_discs_from_a_msh_file_in_both_formats(tmp_path):
    from arlequin_dolfinx.media.meshes.gmsh_session import gmsh_model

    with gmsh_model("discs") as gmsh:
        gmsh.merge(str(ROOT / "meshes/discs.geo"))
        gmsh.model.mesh.generate(2)
        for version in (2.2, 4.1):
            gmsh.option.setNumber("Mesh.MshFileVersion", version)
            gmsh.write(str(tmp_path / f"{version}.msh"))
    for version in (2.2, 4.1):
        result = homogenize(tmp_path / f"{version}.msh", phases={1: 1, 2: 10})
        assert_allclose(result.tensor.diagonal(), RAYLEIGH, rtol=0.01)


def test_a_laminate_in_three_dimensions():
    stack = np.broadcast_to(np.arange(62) // 2 % 2, (16, 16, 62))
    result = homogenize(stack, phases={0: 1, 1: 10}, pixel_size=[1, 4, 4], method="arlequin")
    assert_allclose(result.tensor, np.diag([20 / 11, 5.5, 5.5]), rtol=0.015, atol=0.01)


@pytest.mark.parametrize("operator", ["h1", "weighted"])
def test_the_krylov_shortcut_agrees_with_the_full_response(operator):
    full, short = (
        homogenize(
            blobs((18, 20, 21), phases=3),
            phases={0: 1, 1: 10, 2: 100},
            settings={"method": "arlequin", "coupling.operator": operator, "solver.linear": linear},
        )
        for linear in ("mumps", "multigrid")
    )
    assert short.converged and short.linear_iterations > 0
    for formulation in ("primal", "dual"):
        assert_allclose(
            getattr(short, formulation), getattr(full, formulation), atol=1e-4 * full.dual.max()
        )


@pytest.mark.parametrize(
    ("settings", "primal", "dual"),
    [
        ({}, [2.100359, 1.948976, 0.045121], [2.088942, 1.942354, 0.028873]),
        ({"coupling.operator": "weighted"}, [2.1618, 1.9398, 0.0639], None),
        ({"coupling.weights": "constant"}, [2.134629, 2.111215, 0.061375], None),
    ],
)
def test_a_real_image_against_an_independent_code(settings, primal, dual):
    settings = {"mesh.scheme": "both" if dual else "primal", **settings}
    result = homogenize(
        shared("cases/three_phase_image.toml"), method="arlequin", settings=settings
    )
    for found, expected in ((result.primal, primal), (result.dual, dual)):
        if expected:
            assert_allclose(found.flat[[0, 3, 1]], expected, rtol=0.01)
