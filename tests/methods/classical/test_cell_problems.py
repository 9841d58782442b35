import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import compare, homogenize
from tests.support import LAYERS, ROOT, SQUARES, cut, obnosov, paper_checkerboard, shared

METHODS = ["periodic", "dirichlet", "neumann", "mixed"]


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(7, 12), (1, 1), (5, 4, 3)])
def test_a_uniform_medium_comes_back(shape, method, filtered):
    k = [2e-14, 3e-14, 5e-14][: len(shape)]
    result = homogenize(
        np.zeros(shape, int), phases={0: k}, method=method, settings={"classical.filter": filtered}
    )
    exact = np.diag(k)
    if method == "mixed" and not filtered:
        exact[exact == 0] = np.nan
    for tensor in (result.tensor, result.primal, result.dual):
        assert_allclose(tensor, exact, atol=1e-24)


def test_both_formulations_close_in_on_obnosovs_value_at_the_rate_of_the_corner():
    gaps = []
    for refine in (1, 2, 4):
        result = homogenize(
            SQUARES.astype(int), phases={0: 1, 1: 10}, method="periodic", refine=refine
        )
        assert result.dual[0, 0] < obnosov(10) < result.primal[0, 0]
        gaps.append(result.primal[0, 0] - result.dual[0, 0])
    # u ~ r^λ at a right angle, and the energy converges as h^2λ.
    exponent = 2 / np.pi * np.arccos(9 / 11 / 2)
    assert_allclose(-np.diff(np.log2(gaps)), 2 * exponent, atol=0.1)


def test_the_filter_removes_the_error_of_a_cut():
    picture, exact = cut(LAYERS, (20, 168)), [20 / 11, 5.5]
    plain, filtered = (
        homogenize(
            picture, phases={0: 1, 1: 10}, method="periodic", settings={"classical.filter": on}
        )
        for on in (False, True)
    )
    assert abs(plain.tensor.diagonal() / exact - 1).min() > 0.03
    assert_allclose(filtered.tensor.diagonal(), exact, rtol=1e-3)


def test_the_papers_checkerboard_against_an_independent_code():
    result = homogenize(paper_checkerboard(), method="periodic")
    assert result.tensor[0, 0] == pytest.approx(1.431910, abs=1e-6)


@pytest.mark.parametrize(
    ("sigma", "fraction", "exact"), [(0, 0.5, 0.3246545), (50, 0.5, 2.9145940)]
)
def test_meshed_discs_lie_between_primal_and_dual(sigma, fraction, exact):
    """The exact values are Rayleigh's multipole series."""
    medium = {"kind": "inclusions", "values": [1, sigma], "fraction": fraction, "epsilon": 4}
    result = homogenize({"medium": medium, "mesh": {"fine_size": 0.1}}, method="periodic")
    assert result.dual[0, 0] < exact < result.primal[0, 0] < 1.01 * result.dual[0, 0]


@pytest.mark.parametrize(("sigma", "exact"), [(10, 1.88767), (0, 0.60567)])
def test_a_cubic_array_of_spheres_is_within_its_mesh_uncertainty(sigma, exact):
    medium = {
        "kind": "inclusions",
        "values": [1, sigma],
        "fraction": 0.3,
        "epsilon": 4,
        "dimension": 3,
    }
    result = homogenize({"medium": medium})
    assert (abs(result.tensor.diagonal() - exact) < result.uncertainty.mesh.diagonal()).all()
    assert np.nanmax(result.uncertainty.mesh) < 0.1 * exact


def test_a_comparison_gives_periodic_conditions_only_to_matching_faces(tmp_path):
    (tmp_path / "uneven.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Physical Surface(1) = {1};\n'
        "Transfinite Curve{2} = 5; Transfinite Curve{4} = 9;\n"
    )
    found = compare(tmp_path / "uneven.geo", phases={1: 2})
    assert "same nodes on opposite faces" in found.refused["periodic"]
    assert_allclose(found.results["mixed"].tensor.diagonal(), 2)


def test_layers_from_a_geo_file():
    result = homogenize(ROOT / "meshes/layers.geo", phases={1: 1, 2: 10}, method="mixed")
    assert result.fractions == pytest.approx({"odd": 0.5, "even": 0.5})
    assert result.tensor.diagonal() == pytest.approx([20 / 11, 11 / 2])


@pytest.mark.parametrize(
    ("method", "filtered", "primal", "dual"),
    [
        ("periodic", False, [2.066739, 2.070954, 0.038278], [2.048361, 2.052459, 0.038204]),
        ("periodic", True, [2.117734, 1.966412, 0.051699], None),
        ("dirichlet", False, [2.230055, 2.195664, 0.052660], None),
        ("neumann", False, [2.010343, 1.978080, 0.023515], None),
        ("mixed", False, [2.058651, 2.050589, np.nan], None),
    ],
)
def test_a_real_image_against_an_independent_code(method, filtered, primal, dual):
    settings = {"classical.filter": filtered, "mesh.scheme": "both" if dual else "primal"}
    result = homogenize(shared("cases/three_phase_image.toml"), method=method, settings=settings)
    assert_allclose(result.primal.flat[[0, 3, 1]], primal, atol=1e-5)
    if dual:
        assert_allclose(result.dual.flat[[0, 3, 1]], dual, atol=1e-5)


@pytest.mark.parametrize(
    ("k", "primal", "dual"),
    [
        ([1, 10, 100], [9.218581, 10.210455, 9.591679], [7.201751, 8.038857, 7.574244]),
        # Q1 on the clusters that percolate through voxel faces. Others would leak at edges.
        ([1, 0, 0], [0.2266066, 0.2359477, 0.2446704], [0.190621, 0.200864, 0.206840]),
    ],
)
def test_a_real_electrode_against_an_independent_code(k, primal, dual):
    phases, settings = dict(zip((0, 85, 170), k, strict=True)), {"medium.crop": ":100,:100,:100"}
    result = homogenize(
        shared("images/electrode.tiff"), phases=phases, method="mixed", settings=settings
    )
    assert_allclose(result.primal.diagonal(), primal, rtol=1e-5)
    assert_allclose(result.dual.diagonal(), dual, rtol=1e-5)


def test_a_pocket_that_meets_a_channel_only_along_an_edge_carries_nothing():
    stack = np.zeros((8, 8, 8), int)
    stack[:, :4, :4] = stack[2:6, 4:6, 4:6] = 1
    result = homogenize(stack, phases={0: 0, 1: 1}, method="mixed")
    for formulation in (result.primal, result.dual):
        assert_allclose(formulation.diagonal(), [0, 0, 1 / 4], rtol=1e-7)
