"""Periods whose opposite faces are meshed differently, and periods that are parallelepipeds."""

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy.spatial import ConvexHull, Delaunay
from scipy.spatial.transform import Rotation
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from arlequin_dolfinx import InputError, compare, homogenize, permeability
from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.media.joints import has_matching_faces
from arlequin_dolfinx.media.meshes.periods import with_matching_faces
from arlequin_dolfinx.media.simplices import Simplices
from arlequin_dolfinx.media.survey import survey
from arlequin_dolfinx.results.slices import mid_slices
from tests.periods import layers, meshed, saved

RHOMBUS = np.array([[1, 0], [0.5, 3**0.5 / 2]])
TRICLINIC = [[2, 0, 0], [0.6, 1.5, 0], [-0.5, 0.4, 1]] @ Rotation.from_rotvec([1, 2, 0]).as_matrix()
LATTICES = {"square": np.eye(2), "rhombus": RHOMBUS, "cube": np.eye(3), "triclinic": TRICLINIC}
PHASES = {1: 1, 2: 10}


@pytest.fixture(scope="module")
def layered(tmp_path_factory):
    """By the name of a lattice: the file, the normal of its layers, and their period."""
    folder, meshes, found = (
        tmp_path_factory.mktemp("periods"),
        {d: layers(d, 0.7) for d in (2, 3)},
        {},
    )
    for name, vectors in LATTICES.items():
        points, cells, labels = meshes[len(vectors)]
        assert not has_matching_faces(points, cells)
        across = np.linalg.inv(vectors)[:, 0]
        path = saved(folder / f"{name}.vtu", points @ vectors + 3, cells, labels)
        found[name] = path, across / np.linalg.norm(across), 1 / np.linalg.norm(across)
    return found


def laminate(normal, across, along):
    return along * np.eye(len(normal)) + (across - along) * np.outer(normal, normal)


@pytest.mark.parametrize("name", LATTICES)
@pytest.mark.parametrize("resistance", [0, 0.3])
def test_layers_are_exact(layered, name, resistance):
    path, normal, period = layered[name]
    contacts = {"1:2": resistance} if resistance else None
    found = homogenize(path, phases=PHASES, periodic=True, contacts=contacts)
    exact = laminate(normal, 1 / (11 / 20 + 2 * resistance / period), 11 / 2)
    for tensor in (found.tensor, found.primal, found.dual):
        assert_allclose(tensor, exact, atol=1e-6)


@pytest.mark.parametrize("name", LATTICES)
def test_insulating_layers_conduct_along_themselves(layered, name):
    path, normal, _ = layered[name]
    found = homogenize(path, phases={1: 0, 2: 10}, periodic=True)
    assert_allclose(found.tensor, laminate(normal, 0, 5), atol=1e-6)


@pytest.mark.parametrize("name", ["square", "rhombus", "triclinic"])
def test_elastic_layers_are_exact(layered, name):
    """Backus's averages, for the strains that stretch and shear across and along the layers."""
    path, n, _ = layered[name]
    bulk, shear = np.array([2.0, 30.0]), np.array([1.0, 8.0])
    phases = {i + 1: {"bulk": bulk[i], "shear": shear[i]} for i in range(2)}
    found = homogenize(path, phases=phases, physics="elasticity", periodic=True).tensor
    t = np.linalg.svd(n[None])[2][1]
    pairs = (
        [(0, 0), (1, 1), (0, 1)]
        if len(n) == 2
        else [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
    )

    def voigt(a, b):
        return np.array([a[i] * b[j] + a[j] * b[i] * (i != j) for i, j in pairs])

    axial, lame = bulk + 4 * shear / 3, bulk - 2 * shear / 3
    across = 1 / np.mean(1 / axial)
    along = np.mean(axial - lame**2 / axial) + across * np.mean(lame / axial) ** 2
    strains = np.array([voigt(n, n), voigt(t, t), voigt(n, t)])
    exact = np.diag([across, along, 1 / np.mean(1 / shear)])
    exact[0, 1] = exact[1, 0] = across * np.mean(lame / axial)
    assert_allclose(strains @ found @ strains.T, exact, atol=1e-5)


@pytest.mark.parametrize("name", ["square", "triclinic"])
def test_nodes_that_are_slightly_off(layered, name, tmp_path):
    path, normal, _ = layered[name]
    mesh, d = meshio.read(path), len(normal)
    mesh.points[:, :d] += np.random.default_rng(0).uniform(-1e-6, 1e-6, (len(mesh.points), d))
    mesh.write(tmp_path / "off.vtu")
    found = homogenize(tmp_path / "off.vtu", phases=PHASES, periodic=True)
    assert_allclose(found.tensor, laminate(normal, 20 / 11, 11 / 2), atol=1e-4)


def hexagonal(folder, fraction, size, holes=False):
    """Discs on the corners of a rhombus."""
    radius, inverse = np.sqrt(fraction * RHOMBUS[1, 1] / np.pi), np.linalg.inv(RHOMBUS)

    def discs(occ):
        # They are drawn as the ellipses that the shear takes to circles.
        axes, lengths, _ = np.linalg.svd(inverse.T)
        turn = {"zAxis": [0, 0, 1], "xAxis": [*axes[:, 0], 0]}
        return [occ.addDisk(*x, 0, *radius * lengths, **turn) for x in np.ndindex(2, 2)]

    points, cells, labels = meshed(2, discs, size=size, holes=holes)
    return saved(folder / "hexagonal.vtu", points @ RHOMBUS, cells, labels)


@pytest.mark.parametrize(("k", "holes"), [(10, False), (0, True)])
def test_a_hexagonal_array_of_discs(tmp_path, k, holes):
    """Against the formula of Perrins, McKenzie and McPhedran (1979)."""
    f, t = 0.5, (1 + k) / (1 - k)
    rest = 0.075422 * f**6 * t / (t**2 - 1.060283 * f**12) + 0.000076 * f**12 / t
    exact = 1 - 2 * f / (t + f - rest)
    path = hexagonal(tmp_path, f, 0.02, holes)
    found = homogenize(path, phases={1: 1, "*": k}, periodic=True)
    assert_allclose(found.tensor, exact * np.eye(2), atol=2e-3 * exact)
    assert found.fractions["1"] == approx(1 - f, abs=1e-3)


def test_the_fields_and_the_picture_are_of_the_rhombus(layered, tmp_path):
    found = homogenize(
        layered["rhombus"][0], phases=PHASES, periodic=True, out=tmp_path, fields=True
    )
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "fields.vtu"))
    reader.Update()
    assert reader.GetOutput().GetBounds()[:4] == approx([3, 4.5, 3, 3 + RHOMBUS[1, 1]])
    [picture] = mid_slices(found.fields.sample)
    assert picture.box == approx([3, 4.5, 3, 3 + RHOMBUS[1, 1]])
    assert picture.holes.mean() == approx(1 / 3, abs=0.01)


def test_the_area_of_oblique_layers(layered):
    path, _, period = layered["triclinic"]
    found = survey(load_case({"medium": {"path": path, "periodic": True}}, {}))
    assert found["surface_area"] == approx({"1:2": 2 / period})
    assert sorted(found["extent"]) == approx(sorted(np.linalg.norm(TRICLINIC, axis=1)))


def test_a_band_that_spans_only_several_periods(tmp_path):
    """No piece of it joins two opposite faces of one period."""
    lines = np.linspace(0, 1, 9)
    points = np.stack(np.meshgrid(lines, lines, indexing="ij"), -1).reshape(-1, 2)
    first = np.arange(81).reshape(9, 9)[:-1, :-1].reshape(-1, 1)
    cells = np.add(first, [0, 9, 10, 0, 10, 1]).reshape(-1, 3)
    x, y = points[cells].mean(axis=1).T
    path = saved(tmp_path / "band.vtu", points, cells, 1 + (abs((y - x) % 1 - 0.5) < 0.25))
    found = homogenize(path, phases={1: 0, 2: 10}, periodic=True)
    assert_allclose(found.tensor, np.full((2, 2), 2.5), atol=1e-6)


@pytest.mark.parametrize("name", ["square", "cube"])
def test_a_flow_between_layers(layered, name):
    path, normal, _ = layered[name]
    found = permeability(path, 2, periodic=True)
    assert_allclose(found.tensor, laminate(normal, 0, 0.5**3 / 12), atol=1e-7)


def test_what_needs_a_box_is_refused(layered):
    path = layered["rhombus"][0]
    with pytest.raises(InputError, match=r"not a box.*--periodic"):
        homogenize(path, phases=PHASES)
    with pytest.raises(InputError, match="only the method periodic"):
        homogenize(path, phases=PHASES, periodic=True, method="mixed")
    with pytest.raises(InputError, match="A flow needs a period that is a box"):
        permeability(path, 2, periodic=True)
    assert [*compare(path, phases=PHASES, periodic=True).results] == ["periodic"]


def test_a_hexagon_is_not_taken_for_a_rhombus_with_holes(tmp_path):
    angles = np.arange(6) * np.pi / 3
    points = np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    path = saved(tmp_path / "hexagon.vtu", points, Delaunay(points).simplices, np.ones(6, int))
    with pytest.raises(InputError, match="6 sides"):
        homogenize(path, phases={1: 1}, periodic=True)


@settings(max_examples=15)
@given(st.integers(0, 2**31), st.sampled_from([2, 3]), st.sampled_from([4, 7, 2**20]))
def test_matching_keeps_each_cell_and_opens_no_gap(seed, d, steps):
    """On coarse `steps`, many nodes of one face lie on the edges of the other."""
    rng = np.random.default_rng(seed)
    points = np.round(rng.uniform(-0.4, 1.4, (40, d)).clip(0, 1) * steps) / steps
    points = np.unique(np.vstack([points, [*np.ndindex((2,) * d)]]), axis=0)
    # Random weights make the triangulation unique, where many points lie on one sphere.
    lifted = np.column_stack([points, (points**2).sum(axis=1) + 1e-4 * rng.random(len(points))])
    hull = ConvexHull(lifted)
    mesh = Simplices.of_used(points, hull.simplices[hull.equations[:, d] < -1e-6])
    matched, parents = with_matching_faces(mesh)
    assert has_matching_faces(matched.points, matched.cells)
    assert len(matched.inner_boundary()[0]) == 0 and matched.volumes().min() > 0
    assert_allclose(np.bincount(parents, matched.volumes()), mesh.volumes(), atol=1e-4)
    assert (matched.locate(rng.random((200, d))) >= 0).all()
