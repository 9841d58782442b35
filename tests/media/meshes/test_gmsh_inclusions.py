from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from arlequin_dolfinx.base.errors import InputError
from arlequin_dolfinx.media.meshes.box import fill_box
from arlequin_dolfinx.media.meshes.gmsh_samples import mesh_inclusions

LINES = np.linspace(-2, 2, 5)


def build(epsilon=1.0, axes=(0.4, 0.4), angle=0.0, size=0.25, lines=LINES):
    """Lengths other than `lines` are in periods."""
    mesh, inside = mesh_inclusions(
        epsilon=epsilon,
        semi_axes=(axes[0] * epsilon, axes[1] * epsilon),
        angle=angle,
        fine_size=size * epsilon,
        lines=lines,
    )
    return SimpleNamespace(mesh=mesh, inside=inside)


def assert_conforms(sample, lines):
    points, cells = sample.mesh.points, sample.mesh.cells
    assert points.min(axis=0).tolist() == [0, 0]
    assert points.max(axis=0).tolist() == [4, 4]
    assert len(np.unique(cells)) == len(points)
    fill_box(points, cells)  # raises at a seam, a hole or an overlap
    assert abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])).sum() / 2 == (
        pytest.approx(4 * 4, rel=1e-9)
    )
    low, high = points[cells].min(axis=1), points[cells].max(axis=1)
    for line in np.asarray(lines) + 2:
        assert not np.any((low < line - 1e-12) & (line + 1e-12 < high))


def area(sample):
    return sample.mesh.volumes()[sample.inside].sum()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    count=st.integers(1, 7),
    axes=st.tuples(st.floats(0.02, 0.499), st.floats(0.02, 0.499)),
    angle=st.floats(-180, 180),
    size=st.floats(0.06, 3),
    parts=st.integers(1, 5),
)
@example(count=1, axes=(0.25, 0.25), angle=0, size=1, parts=4)  # the lines are tangents
@example(count=1, axes=(0.25 + 1e-7, 0.25 + 1e-5), angle=0, size=1, parts=4)
@example(count=1, axes=(0.25 - 1e-7, 0.25 - 1e-5), angle=0, size=0.05, parts=4)
@example(
    count=1, axes=(0.125**0.5, 0.125**0.5), angle=0, size=1, parts=4
)  # through their intercepts
def test_a_periodic_array_conforms_matches_and_has_the_exact_area(count, axes, angle, size, parts):
    lines = np.linspace(-2, 2, parts + 1)
    sample = build(4 / count, axes, angle, size, lines)
    assert_conforms(sample, lines)
    assert area(sample) == pytest.approx(16 * np.pi * axes[0] * axes[1], rel=1e-4)
    x, y = sample.mesh.points.T
    assert np.array_equal(np.sort(y[x == 0]), np.sort(y[x == 4]))
    assert np.array_equal(np.sort(x[y == 0]), np.sort(x[y == 4]))


@pytest.mark.parametrize("epsilon", [0.7, 0.3333, 0.33333333, 1.00001, 5.0])
def test_the_box_may_cut_the_last_squares(epsilon):
    assert_conforms(build(epsilon, (0.45, 0.2), 30), LINES)


def test_a_box_that_ends_at_the_centres_holds_half_discs():
    assert area(build(1.6)) == pytest.approx(2.5**2 * np.pi * 0.64**2, rel=1e-4)


def test_the_angle_turns_the_first_axis_anticlockwise():
    sample = build(4.0, (0.4, 0.1), 30, 0.05)
    inside = sample.inside
    centres = sample.mesh.points[sample.mesh.cells[inside]].mean(axis=1) - 2
    moments = np.cov(centres.T, aweights=sample.mesh.volumes()[inside], ddof=0)
    values, vectors = np.linalg.eigh(moments)
    assert 2 * np.sqrt(values) == pytest.approx([0.4, 1.6], rel=0.02)
    assert vectors[1, 1] / vectors[0, 1] == pytest.approx(np.tan(np.pi / 6), rel=0.01)


def test_the_cells_have_the_size_asked_for_even_beside_a_sliver():
    sample = build(1.0001, size=0.05)
    corners = sample.mesh.points[sample.mesh.cells]
    assert np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max() < 1.5 * 0.05
    assert len(corners) < 1.5 * 16 / (np.sqrt(3) / 4 * 0.05**2)


def test_every_call_gives_the_same_mesh():
    first, second = (build(0.7, (0.45, 0.2), 30).mesh for _ in range(2))
    assert np.array_equal(first.points, second.points)
    assert np.array_equal(first.cells, second.cells)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"axes": (0.5, 0.5)}, "reach the edges"),
        ({"axes": (0.3, 0)}, "semi-axes"),
        ({"size": 1e-5}, "limit"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(InputError, match=reason):
        build(**options)
