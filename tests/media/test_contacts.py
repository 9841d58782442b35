"""Contact resistance, against closed forms."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, homogenize, local_map
from tests.support import ROOT, ball, blobs, cut, layered, rayleigh, run, warned

ROW = [0, 0, 0, 1, 1, 2]
SCHEMES = [{}, {"solver.engine": "voxels", "solver.tolerance": 1e-8}, {"mesh.scheme": "primal"}]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("dimension", "axis"), [(2, 0), (2, 1), (3, 0), (3, 2)])
def test_layers_in_series_with_long_voxels_in_si_units(dimension, axis, scheme):
    picture = np.moveaxis(np.tile(ROW, (3,) * (dimension - 1) + (1,)), -1, -1 - axis)
    k, sizes = np.array([0.2, 30, 400]), [1e-6, 2.5e-6, 7e-6][:dimension]
    contacts = {(0, 1): 3e-6, "2:1": 1e-7, "0:2": 2e-5}
    length, plain = 6 * sizes[axis], sizes[axis] * (1 / k[ROW]).sum()
    for method, resistance in (("mixed", 3.1e-6), ("periodic", 2.31e-5)):
        result = homogenize(
            picture,
            phases=dict(enumerate(k)),
            pixel_size=sizes,
            contacts=contacts,
            method=method,
            refine=1 + axis,
            settings={"mesh.scheme": "dual", **scheme},
        )
        exact = np.where(np.eye(dimension)[axis], length / (plain + resistance), k[ROW].mean())
        assert_allclose(result.tensor.diagonal(), exact, rtol=1e-6)


def test_layers_of_slanted_tensors_take_the_contact_as_one_more_layer():
    k, thin = np.array([[[3, 1], [1, 2]], [[5, -2], [-2, 4]]]), 1e-9
    exact = layered([*k, np.eye(2) * thin / 0.7], [0.75, 0.25, 2 * thin / 4], [0])
    result = homogenize(
        np.tile([0, 0, 0, 1], (3, 1)),
        phases=dict(enumerate(k)),
        contacts={"0:1": 0.7},
        periodic=True,
    )
    assert_allclose(result.tensor, exact, rtol=1e-6)
    assert result.uncertainty.mesh.max() < 1e-6


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("method", "count"), [("mixed", 1), ("periodic", 2)])
def test_layers_on_a_mesh(dimension, method, count, tmp_path):
    import meshio

    cubes = np.array(list(np.ndindex(4, *(2,) * (dimension - 1))))
    orders = (
        [[0, 1], [1, 0]]
        if dimension == 2
        else [np.roll([0, 1, 2], i)[::s] for i in range(3) for s in (1, -1)]
    )
    steps = [np.cumsum([[0] * dimension, *np.eye(dimension, dtype=int)[x]], axis=0) for x in orders]
    corners = (cubes[:, None, None] + steps).reshape(-1, dimension)
    points, cells = np.unique(corners, axis=0, return_inverse=True)
    labels = (cubes[:, 0] > 2).astype(int).repeat(len(orders))
    block = ("triangle" if dimension == 2 else "tetra", cells.reshape(len(labels), -1))
    points = np.pad(points * 1e-3, [(0, 0), (0, 3 - dimension)])
    meshio.write(
        tmp_path / "layers.vtu", meshio.Mesh(points, [block], cell_data={"phase": [labels]})
    )
    result = homogenize(
        tmp_path / "layers.vtu", phases={0: 1, 1: 4}, contacts={"0:1": 2e-3}, method=method
    )
    for side in (result.primal, result.dual):
        assert_allclose(side.diagonal()[:2], [4 / (3.25 + 2 * count), 1.75], rtol=1e-6)


def test_no_resistance_changes_nothing():
    picture, phases = blobs((30, 34), phases=3), {0: 1, 1: 10, 2: 0}
    plain = homogenize(picture, phases=phases)
    same = homogenize(picture, phases=phases, contacts={"0:1": 0, "1:2": 5})
    assert (same.tensor == plain.tensor).all() and (same.primal == plain.primal).all()


@pytest.mark.parametrize("resistance", [1e9, 1e300])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_huge_resistance_makes_a_pore(resistance, scheme):
    options = {"method": "periodic", "settings": {"mesh.scheme": "dual", **scheme}}
    pore = homogenize(ball(20, 7), phases={0: 1, 1: 0}, **options)
    cut_off = homogenize(ball(20, 7), phases={0: 1, 1: 9}, contacts={"0:1": resistance}, **options)
    assert_allclose(cut_off.tensor, pore.tensor, atol=1e-6)


def test_a_huge_resistance_across_the_sample_sets_its_k():
    result = homogenize(
        np.tile([0, 1], (2, 2)), phases={0: 1, 1: 3}, contacts={"0:1": 1e30}, periodic=True
    )
    assert_allclose(result.tensor.diagonal(), [1e-30, 2], rtol=1e-5)


@pytest.mark.parametrize(("side", "radius", "dimension"), [(64, 24, 2), (34, 14, 3)])
def test_a_neutral_grain_is_invisible(side, radius, dimension):
    def k(**settings):
        return homogenize(
            ball(side, radius, dimension),
            phases={0: 2, 1: 20},
            contacts={"0:1": radius * (1 / 2 - 1 / 20)},
            method="mixed",
            settings={"mesh.scheme": "dual", **settings},
        ).tensor.diagonal()

    assert_allclose(k(), 2, rtol=0.015)
    assert (k(**{"medium.smooth": False}) > 2.1).all()


@pytest.mark.parametrize("ratio", [0.05, 3])
def test_an_array_of_discs_follows_rayleigh(ratio, tmp_path):
    """`ratio` is R over the radius."""
    k, geometry = 10 / (1 + 10 * ratio), tmp_path / "discs.geo"
    picture = ball(64, 25.5)
    result = homogenize(
        picture, phases={0: 1, 1: 10}, contacts={"0:1": ratio * 25.5}, periodic=True
    )
    assert_allclose(result.tensor.diagonal(), rayleigh(k, picture.mean()), rtol=0.01)
    assert result.primal is None and 0 < result.uncertainty.mesh[0, 0] < 0.01
    assert result.bounds.hashin_shtrikman is None and not result.bounds.wiener.lower.any()

    geometry.write_text((ROOT / "meshes/discs.geo").read_text().replace("= 16;", "= 1;"))
    contacts = {"matrix:2": ratio * np.sqrt(0.5 / np.pi)}
    result = homogenize(
        geometry, phases={"matrix": 1, "discs": 10}, contacts=contacts, method="mixed"
    )
    assert_allclose(result.tensor.diagonal(), rayleigh(k, 0.5), rtol=0.01)
    assert result.dual[0, 0] < rayleigh(k, 0.5) < result.primal[0, 0]


@pytest.mark.parametrize("operator", ["h1", "weighted"])
@pytest.mark.parametrize("cells", ["conforming", "boxes"])
def test_the_coupling_takes_contacts(cells, operator):
    medium = {"kind": "inclusions", "values": [1, 10], "fraction": 0.4, "epsilon": 0.5}
    result = homogenize(
        {"medium": medium, "coupling": {"operator": operator}, "mesh": {"cells": cells}},
        contacts={"0:1": 0.3 * 0.5 * np.sqrt(0.4 / np.pi)},
        method="arlequin",
    )
    assert_allclose(result.tensor, rayleigh(10 / 4, 0.4) * np.eye(2), atol=0.025)


@pytest.mark.parametrize("resistance", [1, 1e6])
def test_the_default_on_a_cut_holds_the_value_of_the_period(resistance):
    material = {"phases": {0: 1, 1: 10}, "contacts": {"0:1": resistance}}
    material["exact_voxels"] = True
    period = homogenize(ball(12, 4), periodic=True, refine=8, **material).tensor
    result = homogenize(cut(ball(12, 4), (150, 163), (3, 5)), **material)
    assert (abs(result.tensor - period) <= result.uncertainty.total + 1e-12).all()
    assert result.uncertainty.total[0, 0] < 0.04 * period[0, 0]


@given(st.integers(0, 100), st.floats(-9, 3), st.floats(-6, 6), st.integers(0, 11))
@settings(max_examples=8)
def test_units_turns_and_shifts_do_not_matter(seed, length, unit, shift):
    def k(picture, length=1.0, unit=1.0):
        return (
            homogenize(
                picture,
                phases={0: unit, 1: 5 * unit, 2: 5 * unit},
                contacts={"*:*": 0.4 * length / unit, "0:2": 3 * length / unit},
                pixel_size=length,
                method="periodic",
                settings={"mesh.scheme": "dual"},
            ).tensor
            / unit
        )

    picture = blobs((12, 15), phases=3, seed=seed)
    moved = k(np.roll(np.rot90(picture), shift, 1), 10**length, 10**unit)
    assert_allclose(moved[::-1, ::-1] * [[1, -1], [-1, 1]], k(picture), atol=1e-9)


def test_the_squares_of_a_checkerboard_keep_their_whole_area():
    """Perfect conductors leave a network of the contacts alone: K = ε / R."""
    medium = {"kind": "checkerboard", "values": [1e6, 1e6], "epsilon": 1, "contacts": {"0:1": 4}}
    assert_allclose(homogenize({"medium": medium}).tensor, np.eye(2) / 4, atol=1e-5)


def test_a_window_of_a_map_equals_its_crop():
    picture, material = blobs((16, 32)), {"phases": {0: 1, 1: 5}, "contacts": {"0:1": 2}}
    options = {"method": "mixed", "settings": {"mesh.scheme": "dual"}, **material}
    found = local_map(picture, window=16, step=16, **options)
    assert_allclose(found.tensor[0, 1], homogenize(picture[:, 16:], **options).tensor, rtol=1e-9)


def test_the_command_and_the_case_of_its_result(tmp_path):
    np.save(tmp_path / "layers.npy", np.tile([1, 2], (2, 1)))
    words = ("--phase=1=1", "--phase=2=1", "--phase=3=1", "--contact=2:1=3", "--contact=1:3=1")
    found = json.loads(
        run("homogenize", tmp_path / "layers.npy", *words, "--periodic", "--json").stdout
    )
    again = homogenize(found["case"])
    assert_allclose([found["tensor"], again.tensor], [np.diag([1 / 4, 1])] * 2, atol=1e-9)
    assert warned(again, "3 does not occur")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"contacts": {"0:1": -1}}, "cannot be negative"),
        ({"contacts": {"0:7": 1}}, "names the label 7"),
        ({"contacts": {"1:1": 1}}, "one label twice"),
        ({"contacts": {"1": 1}}, "two labels"),
        ({"contacts": {"0:1": 1, "1:0": 2}}, "given twice"),
        ({"contacts": {"0:1": "nan"}}, "finite"),
        ({"contacts": {"0:1": 1}, "phases": "values"}, "needs labelled phases"),
        ({"contacts": {"0:1": 1}, "settings": {"solver.route": "monolithic"}}, "takes no contacts"),
    ],
)
def test_bad_contacts(options, words):
    with pytest.raises(InputError, match=words):
        homogenize(blobs((16, 16)), **{"phases": {0: 1, 1: 2}, **options})
