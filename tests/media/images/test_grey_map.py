"""k as a function of the grey level."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, homogenize
from arlequin_dolfinx.api.job import resolve
from tests.support import blobs, warned


@pytest.mark.parametrize("low", [0, 0.1])
@pytest.mark.parametrize("shape", [(90, 100), (9, 10, 11)])
def test_two_levels_equal_two_phases(shape, low):
    picture = np.where(blobs(shape, phases=3), 210, 35).astype(np.uint8)
    mapped = homogenize(picture, grey_map=f"40:{low},200:8")
    labelled = homogenize(picture, phases={35: low, 210: 8})
    assert mapped.method == labelled.method and mapped.fractions == {}
    assert_allclose(mapped.tensor, labelled.tensor, rtol=1e-12)
    assert_allclose(mapped.uncertainty.total, labelled.uncertainty.total, rtol=1e-9)


@pytest.mark.parametrize(
    "points", ["40:1,120:5,200:3", [(40, 1), (120, 5), (200, 3)], {40: 1, 120: 5, 200: 3}]
)
@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32])
def test_layers_have_the_means_of_the_line(points, dtype):
    picture = np.tile(np.array([0, 40, 60, 120, 160, 255], dtype), (2, 1))
    k = np.array([1, 1, 2, 5, 4, 3])
    result = homogenize(picture, grey_map=points, periodic=True)
    assert_allclose(result.tensor, np.diag([1 / np.mean(1 / k), k.mean()]), atol=1e-9)


def test_a_scan_takes_a_byte_a_voxel_and_any_number_of_levels():
    grey = np.random.default_rng(0).uniform(0, 255, (300, 300))
    for picture, size in ((grey.astype(np.uint8), 1), (grey, 4)):
        sample = resolve(picture, grey_map="0:1,255:256").medium.realization(0)
        assert sample.labels.itemsize == size
        assert_allclose(sample.conductivities[sample.labels], picture[::-1].T + 1.0)


def test_a_map_that_misses_the_levels_is_warned_of():
    assert warned(homogenize(blobs((6, 6)), grey_map="40:1,200:2"), "beyond one end")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"grey_map": "200:8,40:0.1"}, "rising order"),
        ({"grey_map": "40:1,40:2"}, "rising order"),
        ({"grey_map": "40:1"}, "two points"),
        ({"grey_map": "40:1,200"}, "two points"),
        ({"grey_map": "40:-1,200:2"}, "negative"),
        ({"grey_map": "40:1,200:2", "phases": {0: 1}}, "excludes"),
    ],
)
def test_bad_maps(options, words):
    with pytest.raises(InputError, match=words):
        homogenize(blobs((6, 6)), **options)
