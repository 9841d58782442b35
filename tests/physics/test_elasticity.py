"""The stiffness, against closed forms, invariances and a plain code."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, homogenize
from tests import meshes
from tests.physics.plain_solid import PAIRS, isotropic, periodic, random_stiffness
from tests.support import ball, blobs, cut, layered, warned

elastic = partial(homogenize, physics="elasticity")
ALONE = {"mesh.scheme": "primal", "mesh.refine": 1}
VOXELS = {**ALONE, "solver.engine": "voxels"}
FLAT = np.ix_([0, 1, 5], [0, 1, 5])


def solid(young, poisson=0.3, **more):
    return {"young": young, "poisson": poisson, **more}


def given_as(moduli):
    return {i: {"stiffness": c} if c.any() else 0 for i, c in enumerate(moduli)}


def apart(a, b):
    roots = np.sqrt(b.diagonal())
    return np.nanmax(abs(a - b) / np.outer(roots, roots))


@pytest.mark.parametrize(
    ("shape", "method", "options"),
    [
        *(
            (shape, method, options)
            for shape, options in (((12, 16), {}), ((4, 5, 6), {}), ((4, 5, 6), VOXELS))
            for method in ("auto", "periodic", "dirichlet", "neumann", "mixed")
        ),
        ((12, 16), "interface", {}),
        ((12, 16), "arlequin", {}),
        ((12, 16), "arlequin", {"coupling.operator": "weighted"}),
        ((12, 16), "arlequin", {"solver.route": "monolithic"}),
        ((12, 16), "arlequin", VOXELS),
        ((4, 5, 6), "arlequin", {"mesh.coarse_size": 2}),
    ],
)
def test_a_fully_anisotropic_phase_comes_back(shape, method, options):
    c = random_stiffness(len(PAIRS[len(shape)]))
    found = elastic(
        np.zeros(shape, int),
        phases=given_as([c]),
        method=method,
        refine=1,
        settings=options,
        fields=True,
    )
    assert_allclose(found.tensor, c, atol=1e-8 * c.max(), equal_nan=False)
    if method not in ("mixed", "auto"):
        assert_allclose(found.fields.flux.T - c, 0, atol=1e-6 * c.max())


def test_the_coupling_needs_its_enrichments():
    c = random_stiffness(3)
    found = elastic(
        np.zeros((12, 16), int), phases=given_as([c]), settings={"coupling.enrich": False}
    )
    assert apart(found.tensor, c) > 0.02


@pytest.mark.parametrize("options", [{}, VOXELS])
@pytest.mark.parametrize(("d", "across"), [(2, [0, 2]), (3, [0, 4, 5])])
def test_the_layers_of_backus(d, across, options):
    moduli = [
        scale * random_stiffness(len(PAIRS[d]), i) for i, scale in enumerate([1e9, 8e10, 3e9])
    ]
    found = elastic(
        np.tile([0, 0, 1, 2, 2], (2,) * (d - 1) + (1,)),
        phases=given_as(moduli),
        pixel_size=[1e-6, 3e-6, 2e-6][:d],
        periodic=True,
        refine=1,
        settings=options,
    )
    assert apart(found.tensor, layered(moduli, [0.4, 0.2, 0.4], across)) < 1e-7


@pytest.mark.parametrize("options", [ALONE, {**VOXELS, "solver.tolerance": 1e-7}])
@pytest.mark.parametrize("void", [1, 0])
@pytest.mark.parametrize("shape", [(7, 8), (4, 4, 5)])
def test_stiffness_and_expansion_equal_those_of_a_plain_code(shape, void, options):
    d, picture = len(shape), blobs(shape, phases=4, size=1, seed=5)
    picture[:, 0] = picture[..., 0] = picture[0] = 1  # so that the solid is all one piece
    picture[(picture == 0) & (np.indices(shape).sum(axis=0) % 3 > 0)] = 2
    moduli = [x * random_stiffness(len(PAIRS[d]), i) for i, x in enumerate([void, 1, 20, 3])]
    alphas = [(a + a.T) * 1e-6 for a in np.random.default_rng(0).normal(size=(4, d, d))]
    phases = {i: x and {**x, "expansion": alphas[i]} for i, x in given_as(moduli).items()}
    engineers = [np.array([a[i, j] * (1 + (i != j)) for i, j in PAIRS[d]]) for a in alphas]
    tensor, strain = periodic(picture, moduli, engineers)
    found = elastic(picture, phases=phases, method="periodic", settings=options)
    assert apart(found.tensor, tensor) < 1e-8
    assert_allclose(
        [found.expansion[i, j] * (1 + (i != j)) for i, j in PAIRS[d]], strain, atol=1e-11
    )


@pytest.mark.parametrize("method", ["auto", "periodic", "arlequin"])
def test_levins_relation(method):
    phases = {0: solid(3, 0.35, expansion=6e-5), 1: solid(70, 0.2, expansion=5e-6)}
    found = elastic(
        blobs((24, 28)),
        phases=phases,
        method=method,
        settings={"medium.plane": "stress", "mesh.refine": 1},
    )
    s0, s1 = (np.linalg.inv(isotropic(x["young"], x["poisson"]))[FLAT] for x in phases.values())
    a0, a1 = (x["expansion"] * np.array([1, 1, 0]) for x in phases.values())
    xx, yy, xy = a0 + (np.linalg.inv(found.tensor) - s0) @ np.linalg.solve(s1 - s0, a1 - a0)
    assert_allclose(found.expansion, [[xx, xy / 2], [xy / 2, yy]], atol=1e-5 * xx)


@pytest.mark.parametrize("plane", ["strain", "stress"])
def test_one_isotropic_solid_in_the_plane(plane):
    medium = {"kind": "uniform", "values": [solid(200, 0.25, expansion=1e-5)], "plane": plane}
    found = elastic({"medium": medium})
    is_held = plane == "strain"
    assert_allclose(found.expansion, np.eye(2) * 1e-5 * (1 + 0.25 * is_held), atol=1e-15)
    engineering = found.engineering
    assert engineering["young"] == pytest.approx(dict.fromkeys("xy", 200 / (1 - 0.25**2 * is_held)))
    assert engineering["poisson"]["xy"] == pytest.approx(0.25 / (1 - 0.25 * is_held))
    assert engineering["shear"] == pytest.approx({"xy": 80})
    nearest = {"young": 200, "poisson": 0.25, "bulk": 400 / 3, "shear": 80, "distance": 0}
    assert engineering["isotropic"] == pytest.approx(nearest, abs=1e-9)
    assert_allclose(homogenize(found.case).tensor, found.tensor)


@pytest.mark.parametrize(
    "keys", ["young bulk", "young shear", "poisson bulk", "poisson shear", "bulk shear"]
)
def test_any_two_moduli(keys):
    moduli = {"young": 200, "poisson": 0.25, "bulk": 400 / 3, "shear": 80}
    phase = {key: moduli[key] for key in keys.split()}
    found = elastic(np.zeros((2, 2, 2), int), phases={0: phase}, periodic=True, refine=1)
    assert_allclose(found.tensor, isotropic(200, 0.25), atol=1e-9)


def test_the_constants_of_an_orthotropic_solid():
    young, compliance = np.array([100, 10, 20]), np.diag(1 / np.array([100, 10, 20, 3, 4, 5]))
    for (i, j), poisson in {(0, 1): 0.3, (0, 2): 0.2, (1, 2): 0.1}.items():
        compliance[i, j] = compliance[j, i] = -poisson / young[i]
    phases = given_as([np.linalg.inv(compliance)])
    found = elastic(np.zeros((2, 3, 2), int), phases=phases, method="mixed", refine=1)
    assert np.isnan(found.tensor[0, 3]) and not np.isnan(found.tensor[0, 1])
    assert found.engineering["young"] == pytest.approx({"x": 100, "y": 10, "z": 20})
    assert found.engineering["shear"] == pytest.approx({"yz": 3, "xz": 4, "xy": 5})
    poisson = {"xy": 0.3, "yx": 0.03, "xz": 0.2, "zx": 0.04, "yz": 0.1, "zy": 0.2}
    assert found.engineering["poisson"] == pytest.approx(poisson)


@pytest.mark.parametrize(
    ("shape", "is_period"), [((64, 60), False), ((24, 30), True), ((6, 8, 6), True)]
)
def test_hills_solid(shape, is_period):
    picture, lame = blobs(shape, size=2), np.array([0.5, 20])
    phases = {i: {"bulk": x + 2 / 3, "shear": 1} for i, x in enumerate(lame)}
    found = elastic(picture, phases=phases, periodic=is_period, refine=2)
    d, exact = len(shape), 1 / np.mean(1 / (lame + 2)[picture])
    hill = np.diag([2.0] * d + [1] * (len(PAIRS[d]) - d))
    hill[:d, :d] += exact - 2
    assert (abs(found.tensor - hill) <= found.uncertainty.total + 1e-9).all()
    assert found.uncertainty.total[0, 0] < 0.15 * exact
    # With one shear modulus, the bounds of Hashin and Shtrikman meet.
    assert_allclose([*vars(found.bounds.hashin_shtrikman).values()], [hill] * 2, atol=1e-9)


@given(st.integers(0, 99), st.sampled_from(["periodic", "mixed", "dirichlet", "arlequin"]))
@settings(max_examples=6)
def test_turning_the_picture_turns_the_tensor(seed, method):
    options = {"phases": {0: solid(1), 1: solid(30, 0.2)}, "method": method, "settings": ALONE}
    picture = np.triu(blobs((16, 20), size=2, seed=seed))
    plain, turned = (elastic(x, **options).tensor for x in (picture, np.rot90(picture)))
    swap = np.ix_([1, 0, 2], [1, 0, 2])
    assert_allclose(turned, plain[swap] * np.outer([1, 1, -1], [1, 1, -1]), atol=1e-7)


@pytest.mark.parametrize(("axes", "load"), [((0, 1), 5), ((0, 2), 4), ((1, 2), 3)])
def test_stiff_layers_that_rise_couple_their_shear_positively(axes, load):
    x = np.indices((6, 6, 6))
    labels = (x[axes[0]] - x[axes[1]]) % 6 < 3
    found = elastic(
        labels.T[:, ::-1], phases={0: solid(1), 1: solid(50)}, method="periodic", settings=ALONE
    )
    couplings = found.tensor[axes[0], 3:]
    assert couplings[load - 3] > 1 and abs(np.delete(couplings, load - 3)).max() < 1e-9


@pytest.mark.parametrize("options", [ALONE, VOXELS])
@pytest.mark.parametrize("shape", [(8, 10), (3, 4, 3)])
def test_mixed_conditions_are_the_mirrors_of_a_period(shape, options):
    picture, phases = blobs(shape, size=1), {0: solid(1, 0.4), 1: solid(20)}
    mirrored = np.pad(picture, [(0, n) for n in shape], "symmetric")
    period = elastic(mirrored, phases=phases, method="periodic", settings=ALONE).tensor
    assert (
        apart(elastic(picture, phases=phases, method="mixed", settings=options).tensor, period)
        < 1e-6
    )


@pytest.mark.parametrize("options", [ALONE, VOXELS])
@pytest.mark.parametrize("method", ["periodic", "mixed", "dirichlet"])
@pytest.mark.parametrize("d", [2, 3])
def test_loose_grains_and_hinges_do_no_harm(d, method, options):
    clean = np.ones((12,) * d, int)
    clean[(slice(2, 10),) * d] = 0
    clean[(2,) * d] = 1
    littered = clean.copy()
    littered[(slice(6, 8),) * d] = 1  # loose
    littered[(slice(3, 5),) * d] = 1  # on a corner
    a, b = (
        elastic(x, phases={0: 0, 1: solid(5)}, method=method, settings=options)
        for x in (clean, littered)
    )
    assert b.converged and apart(b.tensor, a.tensor) < 1e-6


@pytest.mark.parametrize("method", ["auto", "periodic", "mixed"])
def test_fibres_in_a_void_carry_their_own_axis_alone(method):
    picture = np.tile(ball(6, 2), (3, 1, 1))
    found = elastic(picture, phases={0: 0, 1: solid(6, expansion=2)}, method=method, refine=1)
    assert_allclose(
        np.nan_to_num(found.tensor), np.diag([0, 0, 6 * picture.mean(), 0, 0, 0]), atol=1e-6
    )
    assert found.engineering["young"] == pytest.approx({"x": 0, "y": 0, "z": 6 * picture.mean()})
    assert found.expansion[2, 2] == pytest.approx(2) and np.isnan(found.expansion[0, 0])
    assert warned(found, "does not span the sample along x")


RECTANGLE = np.pad(np.ones((4, 6), int), [(2, 2), (1, 1)])


def limit(phases):
    a, b, c = (
        elastic(
            RECTANGLE, phases=phases, method="periodic", settings={**ALONE, "mesh.refine": n}
        ).tensor
        for n in (3, 6, 12)
    )
    ratio = np.trace(c - b) / np.trace(b - a)
    return c + (c - b) * ratio / (1 - ratio)


@pytest.mark.parametrize(("inclusion", "width"), [(solid(100), 0.04), (0, 0.15)])
def test_the_default_on_a_cut_holds_the_limit_of_fine_meshes(inclusion, width):
    phases = {0: solid(1), 1: inclusion}
    exact, found = limit(phases), elastic(cut(RECTANGLE, (123, 133), (3, 2)), phases=phases)
    assert (found.interval.lower <= exact).all() and (exact <= found.interval.upper).all()
    assert (found.uncertainty.total.diagonal() < width * exact.diagonal()).all()
    assert found.method == "mixed" and found.dual is None


def test_rubber_does_not_lock():
    phases = {0: solid(1, 0.499), 1: solid(100)}
    exact, found = (
        limit(phases),
        elastic(RECTANGLE, phases=phases, method="periodic", refine=2).tensor,
    )
    assert found[2, 2] == pytest.approx(exact[2, 2], rel=0.01)
    # The other shear squeezes the rubber between the rectangles, where it is four cells thick.
    default = elastic(RECTANGLE, phases=phases, periodic=True, refine=2).tensor
    for shear in ([0, 0, 1], [1, -1, 0]):
        assert shear @ default @ shear == pytest.approx(shear @ exact @ shear, rel=0.02)


@pytest.mark.parametrize(("poisson", "disc"), [(0.3, solid(10)), (0.499, solid(10)), (0.3, 0)])
def test_a_meshed_disc_agrees_with_its_voxels(poisson, disc):
    medium = {
        "kind": "inclusions",
        "values": [solid(1, poisson), disc],
        "fraction": 0.35,
        "epsilon": 4,
    }
    mesh, voxels = (
        elastic({"medium": medium, "mesh": {"cells": cells, "fine_size": h}})
        for cells, h in (("conforming", 1 / 4), ("boxes", 1 / 16))
    )
    assert (
        abs(mesh.tensor - voxels.tensor) <= mesh.uncertainty.total + voxels.uncertainty.total
    ).all()
    assert apart(mesh.tensor, voxels.tensor) < (0.02 if disc else 0.06)
    assert mesh.uncertainty.mesh[2, 2] < 0.04 * mesh.tensor[2, 2]


@pytest.mark.parametrize(
    ("dimension", "method"), [(2, "arlequin"), (2, "neumann"), (3, "dirichlet")]
)
def test_the_patch_test_on_a_mesh(dimension, method, tmp_path):
    (tmp_path / "ball.geo").write_text(
        meshes.script(dimension, size=0.15 if dimension == 2 else 0.6)
    )
    c = random_stiffness(len(PAIRS[dimension]))
    found = elastic(
        tmp_path / "ball.geo",
        phases={name: {"stiffness": c} for name in meshes.NAMED},
        method=method,
    )
    assert apart(found.tensor, c) < 1e-8


def test_an_ensemble_of_hills_solid_and_its_restart(tmp_path):
    values = [{"bulk": x + 2 / 3, "shear": 1, "expansion": 1e-5} for x in (1, 6)]
    case = {
        "medium": {
            "kind": "random_checkerboard",
            "values": values,
            "epsilon": 1 / 4,
            "plane": "strain",
        },
        "mesh": {"fine_size": 1 / 8},
        "ensemble": {"realizations": 8},
    }
    found, again = (elastic(case, out=tmp_path, write_fields=False) for _ in range(2))
    exact = 2 / (1 / 3 + 1 / 8)
    hill = [[exact, exact - 2, 0], [exact - 2, exact, 0], [0, 0, 1]]
    assert (abs(found.tensor - hill) <= found.uncertainty.total + 1e-9).all()
    assert found.uncertainty.total[0, 0] < 0.08 * exact and again.ensemble["reused"] == 8
    assert_allclose([again.expansion], [found.expansion], rtol=1e-9)


def test_the_coarse_levels_turn_stiff_grains_and_bend_struts():
    """With constants alone in the coarse levels, these take more steps."""
    grains, struts = (
        np.tile(ball(12, 4), (8, 8)),
        np.tile(np.pad(np.ones((28, 28), int), 2), (4, 4)),
    )
    for picture, other in ((grains, solid(1e6)), (struts, 0)):
        options = {"phases": {0: solid(1), 1: other}, "method": "mixed"}
        found = elastic(picture, settings=VOXELS, **options)
        assert found.linear_iterations < 50
        assert apart(found.tensor, elastic(picture, settings=ALONE, **options).tensor) < 1e-6


def test_accuracy_on_demand():
    phases = {0: solid(1), 1: 0}
    found = elastic(RECTANGLE, phases=phases, periodic=True, accuracy="2%", refine=1)
    assert found.accuracy["limited_by"] is None and found.case["mesh"]["refine"] > 1
    assert apart(found.tensor, limit(phases)) < 0.02


@pytest.mark.parametrize(
    ("phase", "options", "words"),
    [
        ({"stiffness": [[2, 1, 0], [0, 2, 0], [0, 0, 1]]}, {}, "not symmetric"),
        ({"stiffness": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, {}, "not positive definite"),
        ({"stiffness": np.eye(4)}, {}, "6 × 6"),
        (solid(1, 0.5), {}, "below 0.5"),
        (solid(-1), {}, "must be positive"),
        ({"young": 1}, {}, "two of young"),
        ({"young": 4, "shear": 1}, {}, "Poisson's ratio"),
        ({"E": 1, "nu": 0.3}, {}, "not one of young"),
        (solid(1, expansion=1), {}, "has no expansion"),
        (10, {}, "bare conductivity"),
        (solid(1), {"physics": "conduction"}, "--physics elasticity"),
        (solid(1), {"contacts": {"0:1": 1}}, "medium.contacts is for conduction"),
        (solid(1), {"orientation": "auto"}, "medium.orientation is for conduction"),
        (solid(1), {"settings": {"mesh.scheme": "dual"}}, "dual is for conduction"),
        (0, {"method": "arlequin"}, "cannot take k = 0"),
    ],
)
def test_bad_input(phase, options, words):
    with pytest.raises(InputError, match=words):
        elastic(blobs((16, 16)), phases={0: solid(2), 1: phase}, **options)
