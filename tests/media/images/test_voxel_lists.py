"""Text that lists voxels: with their coordinates, or one after another."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, homogenize
from arlequin_dolfinx.media.images import read_image
from tests import volumes
from tests.volumes import SIZE

STACK = volumes.slanted((4, 5, 6))
ROWS = volumes.voxel_rows(STACK)
COUNT = np.arange(len(ROWS))[:, None]


def saved(folder, rows, heading="", form="%g", encoding="utf-8", delimiter=","):
    options = {"header": heading, "comments": "", "encoding": encoding, "delimiter": delimiter}
    np.savetxt(folder / "a.csv", rows, form, **options)
    return folder / "a.csv"


@pytest.mark.parametrize(
    ("rows", "heading", "size"),
    [
        (ROWS[:, [3, 0, 1, 2]], "", SIZE),
        (np.hstack([COUNT, ROWS]), "", SIZE),
        (np.hstack([COUNT, ROWS]), ",x,y,z,value", SIZE),
        (np.hstack([COUNT, ROWS]), "Volume,Points:0,Points:1,Points:2,Material", SIZE),
        (ROWS, "A title\npos_x,pos_y,pos_z,k", SIZE),
        (ROWS / [*SIZE, 1] + [0.5, 0.5, 0.5, 0], "i,j,k,label", None),
    ],
)
def test_the_columns_are_found(tmp_path, rows, heading, size):
    picture = read_image(saved(tmp_path, rows, heading))
    assert np.array_equal(picture.values, STACK) and picture.pixel_size == size


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("delimiter", [";", " "])
def test_the_heading_gives_the_unit(tmp_path, encoding, delimiter):
    heading = delimiter.join(["X [µm]", "Y [µm]", "Z (mm)", "phase"])
    picture = read_image(saved(tmp_path, ROWS, heading, encoding=encoding, delimiter=delimiter))
    assert picture.unit == "µm" and picture.pixel_size == pytest.approx((0.5, 0.75, 2000))


@pytest.mark.parametrize("heading", ["", "x,y,phase"])
def test_layers_in_two_dimensions_with_rounded_coordinates(tmp_path, heading):
    x, y = np.indices((10, 7)).reshape(2, -1)
    path = saved(tmp_path, np.column_stack([x / 3, y / 7, x >= 5]), heading, "%.2f")
    result = homogenize(path, phases={0: 1, 1: 10}, contacts={"0:1": 1}, method="mixed")
    assert_allclose(result.tensor.diagonal(), [1 / (11 / 20 + 3 / 10), 11 / 2], rtol=1e-6)


@pytest.mark.parametrize("heading", ["", "x,y,z,phase"])
@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ROWS[1:], "lacks 1, such as x = {:g}, y = {:g}, z = {:g}"),
        (ROWS[[0, *range(len(ROWS))]], "repeats x = {:g}, y = {:g}, z = {:g}"),
        (ROWS[ROWS[:, 2] != 3], "along z range from 2 to 4"),
    ],
)
def test_missing_and_repeated_voxels(tmp_path, heading, rows, words):
    with pytest.raises(InputError, match=words.format(*ROWS[0])):
        read_image(saved(tmp_path, rows, heading))


def test_one_of_several_columns(tmp_path):
    path = saved(tmp_path, np.column_stack([ROWS, 7 * ROWS[:, 3]]), "x,y,z,grey,grain")
    with pytest.raises(InputError, match=r"--dataset.*grey, grain"):
        read_image(path)
    assert np.array_equal(read_image(path, dataset="grain").values, 7 * STACK)


def test_a_narrow_picture_stays_one(tmp_path):
    array = np.random.default_rng(0).integers(0, 3, (40, 4))
    picture = read_image(saved(tmp_path, array))
    assert np.array_equal(picture.values, array) and "4 pixels wide" in picture.notes[0]


@pytest.mark.parametrize("name", ["a.txt", "a.dat"])
def test_one_column_with_a_shape(tmp_path, name):
    np.savetxt(tmp_path / name, np.tile([0, 0, 0, 1, 1, 1], 20), "%d")
    result = homogenize(tmp_path / name, shape=(6, 5, 4), phases={0: 1, 1: 10}, method="mixed")
    assert_allclose(result.tensor.diagonal(), [20 / 11, 11 / 2, 11 / 2], rtol=1e-6)
    with pytest.raises(InputError, match="120 numbers, but 6 × 5 × 5 voxels take 150"):
        read_image(tmp_path / name, shape=(6, 5, 5))
