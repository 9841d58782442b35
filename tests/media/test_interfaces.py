"""The areas and the lines that `inspect` gives, against geometry."""

import json

import numpy as np
import pytest
from pytest import approx

from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.media import staircase
from arlequin_dolfinx.media.survey import survey
from tests.support import ROOT, ball, blobs, run


@pytest.fixture
def inspect(tmp_path):
    def found(picture, **medium):
        np.save(tmp_path / "sample.npy", picture)
        return survey(load_case({"medium": {"path": tmp_path / "sample.npy", **medium}}, {}))

    return found


@pytest.mark.parametrize("radius", [8, 14])
def test_a_sphere_and_a_disc(radius, inspect):
    sphere = inspect(ball(36, radius, 3), pixel_size=1e-6)["surface_area"]
    assert sphere == {"0:1": approx(4 * np.pi * radius**2 / 36**3 * 1e6, rel=0.03)}
    disc = inspect(ball(36, radius))["surface_area"]["0:1"]
    assert disc == approx(2 * np.pi * radius / 36**2, rel=0.03)


def test_a_sphere_in_long_voxels(inspect):
    found = inspect(ball(48, 20, 3)[1::3], pixel_size="1x1x3")["surface_area"]["0:1"]
    assert found == approx(4 * np.pi * 20**2 / 48**3, rel=0.03)


@pytest.mark.parametrize("normal", [(1, 0, 0), (1, 1, 0), (1, 2, 3)])
def test_a_sphere_in_the_plane_between_two_phases(normal, inspect):
    side = np.tensordot(normal, np.indices((40,) * 3) - 19.7, 1) > 0
    found = inspect(np.where(ball(40, 14, 3), 2, side))
    assert found["triple_lines"] == {"0:1:2": approx(2 * np.pi * 14 / 40**3, rel=0.1)}
    assert found["surface_area"]["0:2"] == approx(2 * np.pi * 14**2 / 40**3, rel=0.04)


def test_layers_and_their_seam(inspect):
    layers = np.tile([0, 1, 0, 1], (3, 1))
    assert inspect(layers)["surface_area"] == {"0:1": approx(3 / 4)}
    assert inspect(layers, periodic=True)["surface_area"] == {"0:1": approx(1)}


def test_many_grains_in_many_slabs(inspect, monkeypatch):
    picture = blobs((12, 12, 20), phases=40, size=4)
    whole = inspect(picture)
    turned = inspect(picture.transpose(2, 0, 1)[::-1])
    monkeypatch.setattr(staircase, "SLAB", 400)
    for other in (turned, inspect(picture)):
        assert other["surface_area"] == approx(whole["surface_area"], rel=1e-12)
        assert other["triple_lines"] == approx(whole["triple_lines"], rel=1e-12)
    faces = sum(np.count_nonzero(np.diff(picture, axis=i)) for i in range(3))
    assert sum(inspect(picture, smooth=False)["surface_area"].values()) == approx(
        faces / picture.size
    )


def test_a_mesh_has_its_own_areas_and_lines(tmp_path):
    assert json.loads(run("inspect", ROOT / "meshes/layers.geo", "--json").stdout)[
        "surface_area"
    ] == {"odd:even": approx(31)}
    (tmp_path / "three.geo").write_text(
        'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 2, 3}; Box(2) = {1, 0, 0, 1, 1, 3};'
        "Box(3) = {1, 1, 0, 1, 1, 3}; BooleanFragments{ Volume{:}; Delete; }{}"
        'Physical Volume("a") = {1}; Physical Volume("b") = {2}; Physical Volume("c") = {3};'
    )
    found = survey(load_case(tmp_path / "three.geo", {}))
    assert found["surface_area"] == approx(dict.fromkeys(["a:b", "a:c", "b:c"], 3 / 12))
    assert found["triple_lines"] == {"a:b:c": approx(3 / 12)}
