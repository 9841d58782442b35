"""The smooth shape that a picture samples, and the period of a picture."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from arlequin_dolfinx.media.material import Material
from arlequin_dolfinx.media.sample import Sample
from arlequin_dolfinx.media.smoothing import CELLS, smoothed
from arlequin_dolfinx.media.statistics import period

PICTURES = arrays(
    "u1", array_shapes(min_dims=2, max_dims=3, max_side=6), elements=st.integers(0, 2)
)


def smooth(labels, periodic=False):
    moduli = np.multiply.outer([1.0, 2.0, 3.0], np.eye(labels.ndim))
    sample = Sample(Material(labels, moduli), np.ones(labels.ndim))
    return smoothed(sample, periodic=periodic).labels


def by_voxel(cells):
    """(voxels along each axis..., their cells)"""
    d = cells.ndim
    split = cells.reshape([x for n in cells.shape for x in (n // CELLS, CELLS)])
    split = split.transpose(*range(0, 2 * d, 2), *range(1, 2 * d, 2))
    return split.reshape(*split.shape[:d], -1)


@settings(max_examples=40)
@given(PICTURES, st.booleans())
def test_each_voxel_keeps_its_phase_in_at_least_half_of_its_cells(labels, periodic):
    assert ((by_voxel(smooth(labels, periodic)) == labels[..., None]).mean(axis=-1) >= 0.5).all()


@settings(max_examples=20)
@given(PICTURES.map(lambda x: x % 2))
def test_it_mirrors_turns_and_shifts_with_the_picture(labels):
    found = smooth(labels, periodic=True)
    assert np.array_equal(smooth(labels[::-1], periodic=True), found[::-1])
    assert np.array_equal(smooth(labels.T, periodic=True), found.T)
    assert np.array_equal(smooth(np.roll(labels, 1, 0), periodic=True), np.roll(found, CELLS, 0))


@pytest.mark.parametrize("d", [2, 3])
def test_a_ball_comes_nearer_to_its_shape_and_keeps_its_volume(d):
    def drawn(cells):
        x = (np.indices((20 * cells,) * d) + 0.5) / cells - 9.8
        return ((x**2).sum(axis=0) < 7**2).astype("u1")

    picture, shape = drawn(1), drawn(CELLS)
    found, cubes = smooth(picture), np.kron(picture, np.ones((CELLS,) * d, "u1"))
    assert (found != shape).sum() < 0.6 * (cubes != shape).sum()
    # A Gaussian of one voxel moves the surface inwards by half of its curvature, (d − 1) / r.
    # Most of that volume must come back.
    assert found.sum() == pytest.approx(cubes.sum(), rel=d * (d - 1) / 2 / 7**2 / 2)


@settings(max_examples=40)
@given(PICTURES, st.integers(2, 3))
def test_the_period_is_the_least_shift_that_leaves_a_picture_as_it_is(cell, copies):
    labels = np.tile(cell, (copies,) * cell.ndim)
    for axis, found in enumerate(period(labels)):
        x = np.moveaxis(labels, axis, 0)
        assert found == next(n for n in range(1, len(x)) if np.array_equal(x[n:], x[:-n]))
