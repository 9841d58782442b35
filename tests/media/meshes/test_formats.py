"""Meshes as Abaqus, gmsh, meshio and DOLFINx write them, holes included."""

import re
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, homogenize
from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.media import build_medium
from tests import meshes
from tests.meshes import PHASES, WRITERS, by_gmsh, script
from tests.support import warned

OCC = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.05;\n'


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    @cache
    def solved(source, k=10.0, method="mixed", **options):
        path = tmp_path_factory.mktemp("mesh") / "a.msh"
        by_gmsh(**options)(path, source)
        return homogenize(path, phases={1: 1.0, 2: k}, method=method)

    return solved


@pytest.mark.parametrize(("dimension", "hole"), [(2, False), (2, True), (3, True)])
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_tensor(tmp_path, solve, name, dimension, hole):
    result = homogenize(meshes.case(name, tmp_path, script(dimension, hole, 0.15 * dimension)))
    expected = solve(script(dimension, size=0.15 * dimension), 0.0 if hole else 10.0)
    assert_allclose(result.tensor, expected.tensor, rtol=1e-5)
    assert_allclose(sorted(result.fractions.values()), sorted(expected.fractions.values()), 1e-5)
    assert warned(result, "has no cells") == hole


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_is_refused_unless_no_cell_is_lost(tmp_path, name):
    case = load_case(meshes.case(name, tmp_path, script()), {})
    whole, fractions = (tmp_path / name).read_bytes(), build_medium(case).realization(0).fractions()
    for length in np.linspace(0, len(whole) - 1, 9).astype(int):
        (tmp_path / name).write_bytes(whole[:length])
        try:
            found = build_medium(case).realization(0).fractions()
        except InputError as error:
            assert name in str(error)
        else:
            assert_allclose(found, fractions)


@pytest.mark.parametrize("dimension", [2, 3])
def test_curved_cells_come_closer_to_the_ball_than_straight_ones(solve, dimension):
    exact = [np.pi / 4 / 3, np.pi / 6 / 4.2][dimension - 2]
    source = script(dimension, size=0.4)
    straight, curved = (solve(source, ElementOrder=n).fractions["disc"] for n in (1, 2))
    assert 0 < exact - curved < (exact - straight) / 3


def test_a_group_of_all_cells_counts_only_if_it_is_given_a_conductivity(tmp_path, solve):
    by_gmsh('Physical Surface("all", 9) = Surface{:};\n')(tmp_path / "a.msh", script())
    result = homogenize(tmp_path / "a.msh", phases=PHASES, method="mixed")
    assert_allclose(result.tensor, solve(script()).tensor, rtol=1e-9)
    with pytest.raises(InputError, match="only one phase"):
        homogenize(tmp_path / "a.msh", phases=PHASES | {"all": 3})


def array_of_discs(hole):
    """Six periods of discs on 30% of the area, of which the faces cut some."""
    return (
        f"{OCC} Rectangle(100) = {{0, 0, 0, 1, 1}};\n"
        "For i In {0 : 6}\nFor j In {0 : 5}\n"
        "Disk(1 + 6 * i + j) = {i / 6, (j + 0.5) / 6, 0, Sqrt(0.3 / Pi) / 6};\nEndFor\nEndFor\n"
        "d() = BooleanIntersection{ Surface{1 : 42}; Delete; }{ Surface{100}; };\n"
        "BooleanFragments{ Surface{:}; Delete; }{} m() = Surface{:}; m() -= d();\n"
        "Mesh.MeshSizeMax = 0.02; Physical Surface(1) = m();\n"
        + "Physical Surface(2) = d();\n"
        * (not hole)
    )


def test_the_default_and_its_error_bar_on_many_holes_are_those_of_meshed_pores(solve):
    holes, pores = (solve(array_of_discs(hole), 0.0, "auto") for hole in (True, False))
    assert_allclose(holes.tensor, pores.tensor, atol=3e-3)
    fraction = holes.fractions["no cells"]
    rayleigh = 1 - 2 * fraction / (1 + fraction - 0.3058 * fraction**4)
    error = abs(holes.tensor.diagonal() - rayleigh)
    assert (
        error < holes.uncertainty.total.diagonal()
    ).all() and holes.uncertainty.total.max() < 0.04
    assert not warned(holes, "not statistically homogeneous")
    with pytest.raises(InputError, match="k = 0"):
        solve(array_of_discs(True), 0.0, "neumann")


def polygon(corners):
    n = len(corners)
    return (
        "".join(f"Point({i + 1}) = {{{x}, {y}, 0}};" for i, (x, y) in enumerate(corners))
        + "".join(f"Line({i + 1}) = {{{i + 1}, {(i + 1) % n + 1}}};" for i in range(n))
        + f"Curve Loop(1) = {{1 : {n}}}; Plane Surface(1) = {{1}}; Physical Surface(1) = {{1}};\n"
    )


@pytest.mark.parametrize(
    "corners",
    [
        [(0, 0), (1, 0), (1.5, 0.87), (0.5, 0.87)],
        [(0, 0), (0.5, 0), (0.5, 0.05), (1, 0.05), (1, 1.05), (0.5, 1.05), (0.5, 1), (0, 1)],
    ],
    ids=["rhombic", "jagged"],
)
def test_a_cell_that_is_no_box_is_refused_for_its_outline(solve, corners):
    with pytest.raises(InputError, match="outline"):
        solve(polygon(corners))


def test_a_mesh_that_declares_too_much(tmp_path):
    for name, old, new in (
        ("a.msh4", rb"\$Nodes\n(\d+) \d+", rb"$Nodes\n\1 1000000000000"),
        ("meshio.vtu", rb'NumberOfCells="\d+', rb'NumberOfCells="1000000000000'),
        ("meshio.xdmf", rb'Dimensions="\d+', rb'Dimensions="1000000000000'),
        ("meshio.mesh", rb"Vertices\n\d+", rb"Vertices\n1000000000000"),
    ):
        case = meshes.case(name, tmp_path, script())
        (tmp_path / name).write_bytes(re.sub(old, new, (tmp_path / name).read_bytes()))
        with pytest.raises(InputError, match=r"declares|memory"):
            homogenize(case)
