import numpy as np
import pytest

from arlequin_dolfinx.base.errors import InputError
from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.media import build_medium


def build(kind, settings=(), **keys):
    return build_medium(load_case({"medium": {"kind": kind, **keys}}, dict(settings)))


def field(medium, m=0):
    sample = medium.realization(m)
    return sample.conductivities[sample.labels]


def centres(n, d=2):
    return np.meshgrid(*[(np.arange(n) + 0.5) * 4 / n - 2] * d, indexing="ij")


@pytest.mark.parametrize(("d", "n"), [(2, 64), (3, 16)])
def test_uniform(d, n):
    k = field(build("uniform", values=[[1, 2, 3][:d]], dimension=d))
    assert k.shape == (n,) * d + (d, d)
    assert (k == np.diag([1, 2, 3][:d])).all()


def test_a_checkerboard_keeps_one_label_for_each_square():
    settings = {"mesh.fine_size": "1/64", "mesh.refine": 3}
    medium = build("checkerboard", settings, values=[5, 7], epsilon="1/16")
    sample = medium.realization(0)
    assert (sample.labels.shape, sample.labels.dtype, sample.refine) == ((64, 64), np.uint8, 12)
    assert (sample.extent, sample.origin, medium.feature_size) == ((4, 4), (-2, -2), 1 / 16)
    assert field(medium)[:2, :2].tolist() == [[5, 7], [7, 5]]
    assert medium.warnings == ()


def test_the_orders_of_checkerboards():
    k = field(build("checkerboard", values=[1, 2, 3, 4], epsilon=2))
    assert (k[0, 0], k[1, 0], k[0, 1], k[1, 1]) == (1, 2, 3, 4)
    k = field(build("checkerboard", values=[1, 2], epsilon=1, dimension=3))
    assert (k == 1 + np.indices(k.shape).sum(0) % 2).all()


def test_epsilon_that_does_not_divide_the_side():
    medium = build("laminate", {"mesh.fine_size": 0.25}, values=[1, 2, 3], epsilon=0.75, normal="y")
    assert field(medium)[5].tolist() == np.repeat([1, 2, 3, 1, 2, 3], 3)[:16].tolist()
    assert medium.warnings == ()
    medium = build("laminate", {"mesh.fine_size": 0.25}, values=[1, 2], epsilon=0.3)
    assert "does not resolve" in medium.warnings[0]


@pytest.mark.parametrize("normal", [[1, -1], [-3, 3]])
def test_slanted_layers_rise_to_the_right(normal):
    k = field(build("laminate", values=[1, 10], epsilon=2**0.5 / 4, normal=normal))
    assert k[0, 0] == 1
    assert (k[1:, 1:] == k[:-1, :-1]).all()
    assert k.mean() == pytest.approx(5.5, rel=0.05)


def test_expressions():
    x, y = centres(32)
    text = "where(-1 < X < 1 and not y > 0, 2 + sin(2*pi*x/epsilon)**2, max(y, 0.5)) + (x>0)+(y>0)"
    wave = 2 + np.sin(2 * np.pi * x) ** 2
    expected = np.where((abs(x) < 1) & (y <= 0), wave, np.maximum(y, 0.5)) + (x > 0) + (y > 0)
    assert field(build("expression", expression=text, epsilon=1)) == pytest.approx(expected)
    k = field(build("expression", expression=[["3+x", "y/4"], ["y/4", 1]], epsilon=1))
    assert k[..., 0, 0] == pytest.approx(3 + x)
    assert k[..., 1, 0] == pytest.approx(y / 4)
    k = field(build("expression", expression=[1, 2, "3+z"], dimension=3))
    assert k[..., 2, 2] == pytest.approx(3 + centres(16, 3)[2])
    assert not k[..., 0, 1].any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "not arithmetic"),
        ("x.real", "not arithmetic"),
        ("[1][0]", "not arithmetic"),
        ("(lambda: 1)()", "not arithmetic"),
        ("'a'", "not arithmetic"),
        ("1j", "not arithmetic"),
        ("x^2", r"\*\* \(the power\)"),
        ("1 +", "not arithmetic"),
        ("9" * 400, "not arithmetic"),
        ("sin(x, y)", "takes 1"),
        ("z", "not defined"),
        ("epsilon", "not defined"),
        ("-" * 500 + "1", "levels"),
        ("9**9**9", "not finite"),
        ("sqrt(x)", "not finite"),
        ("x", r"not zero or positive at \(-1.969, -1.969\)"),
        ([[1, 0], ["x/9", 1]], "not symmetric"),
        ([1, "x"], "not positive definite"),
    ],
)
def test_refused_expressions(text, message):
    with pytest.raises(InputError, match=message):
        build("expression", expression=text)


RANDOM = {
    "random_checkerboard": {"values": [1, 4, 9], "probabilities": [0.2, 0.5, 0.3], "epsilon": 0.5},
    "lognormal": {"correlation_length": 1, "variance": 0.5, "geometric_mean": 3},
    "inclusions": {"values": [1, 9], "epsilon": 1, "fraction": 0.4, "arrangement": "random"},
}

# The expectations of k and of log k.
LAWS = {
    "random_checkerboard": (0.2 + 0.5 * 4 + 0.3 * 9, 0.5 * np.log(4) + 0.3 * np.log(9)),
    "lognormal": (3 * np.exp(0.5 / 2), np.log(3)),
    "inclusions": (0.6 + 0.4 * 9, 0.4 * np.log(9)),
}


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("kind", RANDOM)
def test_the_law_holds_at_a_corner_and_in_the_mean(kind, d):
    medium = build(kind, {"mesh.fine_size": 0.25}, dimension=d, **RANDOM[kind])
    k = np.array([field(medium, m).ravel() for m in range(400)])
    assert (medium.law.mean, medium.law.mean_log) == pytest.approx(LAWS[kind])
    for values, expected in zip((k, np.log(k)), LAWS[kind], strict=True):
        for statistic in (values[:, 0], values[:, -1], values.mean(axis=1)):
            assert abs(statistic.mean() - expected) < 4 * statistic.std() / 20


@pytest.mark.parametrize("kind", RANDOM)
def test_a_draw_depends_on_the_seed_and_its_number_alone(kind):
    first, again, other = (build(kind, {"ensemble.seed": s}, **RANDOM[kind]) for s in (1, 1, 0))
    again.realization(5)
    assert first.count is None
    assert np.array_equal(field(first, 2), field(again, 2))
    assert not np.array_equal(field(first, 2), field(first, 3))
    assert not np.array_equal(field(first, 2), field(other, 2))


def test_the_lognormal_covariance_is_gaussian_isotropic_and_not_periodic():
    medium = build("lognormal", {"mesh.fine_size": 0.1}, correlation_length=0.5, variance=2)
    g = np.log([field(medium, m) for m in range(400)])
    for i, j in ((0, 0), (5, 0), (0, 5), (3, 4), (39, 0)):
        covariance = np.mean(g[:, i:, j:] * g[:, : 40 - i, : 40 - j])
        assert covariance == pytest.approx(2 * np.exp(-(i * i + j * j) / 25), abs=0.1)


def test_a_finer_grid_samples_the_same_lognormal_field():
    coarse, fine = (
        field(build("lognormal", {"mesh.fine_size": h}, **RANDOM["lognormal"]))
        for h in ("1/4", "1/12")
    )
    assert fine[1::3, 1::3] == pytest.approx(coarse)


def test_balanced_draws():
    medium = build(
        "random_checkerboard", {"ensemble.selection": "balanced"}, **RANDOM["random_checkerboard"]
    )
    counts = np.array([64 * medium.realization(m).fractions() for m in range(400)])
    assert (counts[:, 1] == 32).all()
    assert set(counts[:, 0]) == {12, 13}
    assert counts.mean(axis=0) == pytest.approx([12.8, 32, 19.2], abs=0.08)


@pytest.mark.parametrize(("d", "h"), [(2, 1 / 64), (3, 1 / 16)])
def test_voxel_inclusions_have_their_fraction_and_direction(d, h):
    settings = {"mesh.cells": "boxes", "mesh.fine_size": h}
    keys = {"values": [0, 1], "epsilon": 4, "fraction": 0.1, "aspect": 2, "angle": 30}
    k = field(build("inclusions", settings, dimension=d, **keys))
    assert k.mean() == pytest.approx(0.1, rel=0.01)
    spread, axes = np.linalg.eigh(np.cov(np.nonzero(k)))
    assert spread[-1] / spread[0] == pytest.approx(4, rel=0.02)
    assert axes[1, -1] / axes[0, -1] == pytest.approx(np.tan(np.pi / 6), rel=0.02)


def test_random_ellipses_have_their_fraction():
    keys = RANDOM["inclusions"] | {"epsilon": 0.125, "aspect": 4, "angle": 30}
    medium = build("inclusions", **keys)
    assert np.mean([medium.realization(m).labels for m in range(30)]) == pytest.approx(
        0.4, abs=0.006
    )
    assert medium.law.lag is None


def test_periodic_discs_are_meshed():
    sample = build("inclusions", values=[1, 10], epsilon=1, fraction=0.5).realization(0)
    assert sample.mesh is not None
    assert sample.fractions() == pytest.approx([0.5, 0.5], abs=0.02)


@pytest.mark.parametrize(
    ("kind", "settings", "keys", "message"),
    [
        ("inclusions", {}, {"values": [1, 2], "epsilon": 1, "fraction": 0.8}, "0.7854"),
        ("uniform", {"mesh.cells": "conforming"}, {"values": 1}, "conforming"),
        ("lognormal", {"ensemble.selection": "balanced"}, RANDOM["lognormal"], "balanced"),
        ("uniform", {"mesh.fine_size": 1e-4}, {"values": 1, "dimension": 3}, "TB of memory"),
        ("checkerboard", {}, {"values": [1, 2], "epsilon": 1e-300}, "available"),
        (
            "random_checkerboard",
            {},
            {"values": [1, 2], "epsilon": 1, "probabilities": [1, 1]},
            "up",
        ),
    ],
)
def test_refusals(kind, settings, keys, message):
    with pytest.raises(InputError, match=message):
        build(kind, settings, **keys)
