"""The orientations that Abaqus's and Neper's meshes state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError
from arlequin_dolfinx.case.formats import format_of
from tests.layered import (
    assert_layers,
    by_neper,
    inp_mesh,
    inp_model,
    inp_section,
    inp_set,
    layers,
    solved,
)
from tests.support import warned

MESH = layers()
X, Y, Z = np.eye(3)
C, S = np.sqrt(3) / 2, 1 / 2
THIRTY = [C * X + S * Y, C * Y - S * X, Z]  # the axes after a turn by 30° about z


def written(path, orientation, place="", outside="", mesh=MESH):
    """Two layers of one material, the second of which has the orientation."""
    part = inp_mesh(mesh) + inp_set("a", mesh.tags == 1) + inp_set("b", mesh.tags == 2)
    part += orientation + inp_section("a", "ply") + inp_section("b", "ply", ", orientation=Ori-1")
    path.write_text(inp_model({"P": part}, [("P-1", "P", place)], outside))
    return path


def rotations(path):
    return format_of(path, "mesh").read(path).stated.rotations


@pytest.mark.parametrize(
    ("text", "axes"),
    [
        (f"\n{2 * C}, {2 * S}, 0., 0., 5., 0.\n3, 0.", THIRTY),
        ("\n1., 0., 0., 0., 1., 0.\n3, 30.", THIRTY),
        ("\n0., 1., 0., 0., 0., 1.\n1, 30.", [Y, C * Z + S * X, C * X - S * Z]),
        ("\n1., 2., 1., 1., 1., 2., 1., 1., 1.", [Y, Z, X]),
        (", system=Z RECTANGULAR\n0., 1., 0., 0., 0., 1.", [Z, X, Y]),
        (", definition=nodes\n5, 1, 4", [Y, -X, Z]),
    ],
)
def test_the_axes_of_an_orientation(tmp_path, text, axes):
    found = rotations(written(tmp_path / "a.inp", f"*Orientation, name=Ori-1{text}\n"))
    assert list(found) == ["b"]
    assert_allclose(found["b"].T, axes, atol=1e-12)


def test_an_instance_turns_its_own_orientations_and_not_the_assembly_s(tmp_path):
    text = "*Orientation, name=Ori-1\n1., 0., 0., 0., 1., 0.\n3, 30.\n"
    place, mesh = "0, 0, 0\n0, 0, 0, 1, 0, 0, 90\n", layers("tetra")
    found = rotations(written(tmp_path / "a.inp", text, place, mesh=mesh))
    assert_allclose(found["b"].T, [C * X + S * Z, C * Z - S * X, -Y], atol=1e-12)
    found = rotations(written(tmp_path / "a.inp", "", place, text, mesh))
    assert_allclose(found["b"].T, THIRTY, atol=1e-12)


@pytest.mark.parametrize("names", [["a", "b"], ["ply"], ["*"], ["P-1"]], ids=str)
def test_a_cross_ply(tmp_path, names):
    """Both layers have [1, 10], so along x they are 1 and 10, and along y 10 and 1."""
    path = written(tmp_path / "a.inp", "*Orientation, name=Ori-1\n0., 1., 0., -1., 0., 0.\n")
    result = solved(path, dict.fromkeys(names, (1, 10)), contacts={"*:*": 0.4})
    assert_layers(result, 0.4)
    assert not warned(result, "does not occur")


def test_another_name_of_an_oriented_set_is_turned_too(tmp_path):
    text = "*Orientation, name=Ori-1\n0., 1., 0., -1., 0., 0.\n*Elset, elset=right\nb\n"
    path = written(tmp_path / "a.inp", text + inp_set("low", MESH.centres()[:, 1] < 0.75))
    assert_layers(solved(path, {"a": (1, 10), "right": (1, 10)}))
    assert list(solved(path, {"ply": 2}).fractions) == ["ply"]
    with pytest.raises(InputError, match="not whole grains"):
        solved(path, {"low": (1, 10), "*": 1})


@pytest.mark.parametrize(
    "text",
    [", system=CYLINDRICAL\n0., 0., 0., 0., 0., 1.", "\nOri-1-DiscOrient\n3, 0.", ", system=user"],
)
def test_an_orientation_that_varies_is_named(tmp_path, text):
    result = solved(written(tmp_path / "a.inp", f"*Orientation, name=Ori-1{text}\n"), {"*": (1, 9)})
    assert warned(result, "Ori-1 varies")


@pytest.mark.parametrize(
    ("version", "descriptor", "values"),
    [
        ("2.3", "euler-bunge:passive", "30 0 0"),
        ("2.2.3", "euler-bunge:active", "30 0 0"),
        ("2.3", "rodrigues:active", f"0 0 {-np.tan(np.pi / 12)}"),
    ],
)
def test_neper_s_conventions(tmp_path, version, descriptor, values):
    text = f"2 {descriptor}\n2 {values}\n1 0 0 0"
    found = rotations(by_neper(tmp_path / "a.msh", MESH, text, version))
    assert_allclose([found["poly1"].T, found["poly2"].T], [np.eye(3), THIRTY], atol=1e-12)


def test_a_tensor_for_neper_s_group_is_turned_in_each_grain(tmp_path):
    path = by_neper(tmp_path / "a.msh", MESH, "2 rodrigues:passive\n1 0 0 0\n2 0 0 1")
    assert_layers(solved(path, {"group1": (1, 10)}))
