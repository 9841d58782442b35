"""The crystal orientations in DREAM.3D's and Neper's files."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError
from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.media.images import read_image
from arlequin_dolfinx.media.images.prepare import prepare
from arlequin_dolfinx.media.neper import neper_rotations
from tests import volumes

GRAINS = 1 + volumes.slanted((3, 5, 6))
# Bunge's angles (90°, 90°, 0) are a turn of 120° about (1, 1, 1), which takes x to y, and y to z.
CYCLE = np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
DESCRIPTORS = {
    "euler-bunge": [90, 90, 0],
    "euler-kocks": [0, 90, 90],
    "euler-roe": [0, 90, 90],
    "rodrigues": [1, 1, 1],
    "quaternion": [0.5] * 4,
    "axis-angle": [*[3**-0.5] * 3, 120],
    "rotmat": CYCLE.T.ravel(),
}


@pytest.mark.parametrize("name", DESCRIPTORS)
def test_nepers_descriptors_and_its_change_of_convention(name):
    for word, is_old, expected in (
        ("", False, CYCLE),
        ("", True, CYCLE),
        (":passive", False, CYCLE),
        (":active", True, CYCLE),
        (":active", False, CYCLE.T),
        (":passive", True, CYCLE.T),
    ):
        found = neper_rotations(name + word, np.array(DESCRIPTORS[name]), is_old=is_old)
        assert_allclose(found, [expected], atol=1e-12)


def test_roes_angles_turn_about_y_and_kockss_third_is_their_supplement():
    about_y = [[0, 0, 1], [0, 1, 0], [-1, 0, 0]]
    for name, third in (("euler-roe", 0), ("euler-kocks", 180)):
        found = neper_rotations(name, np.array([0, 90, third]), is_old=False)
        assert_allclose(found, [about_y], atol=1e-12)


@pytest.mark.parametrize(("version", "word"), [("2.1", "active"), ("2.2", "passive")])
def test_a_raster_names_its_cells_by_their_identifiers(tmp_path, version, word):
    cells = f" **cell\n 2\n *id\n 7 3\n *ori\n rodrigues:{word}\n 1 1 1\n 0 0 0\n *crysym\n cubic\n"
    write = volumes.tesr("binary32_big", version, cells, " **oridata\n rodrigues\n ascii\n")
    write(tmp_path / "a.tesr", GRAINS)
    picture = read_image(tmp_path / "a.tesr")
    assert np.array_equal(picture.values, np.where(GRAINS == 1, 7, 3))
    assert_allclose([picture.stated.rotations[x] for x in "73"], [CYCLE, np.eye(3)], atol=1e-12)
    assert "oridata" in picture.notes[0]


def test_a_raster_whose_data_are_in_another_file_and_whose_descriptor_is_unknown(tmp_path):
    volumes.up(GRAINS).tofile(tmp_path / "a.raw")
    (tmp_path / "a.tesr").write_text(
        "***tesr\n **format\n 2.2\n **general\n 3\n 6 5 3\n 1 1 1\n **cell\n 2\n *ori\n miller\n"
        " 1 0 0\n 0 1 0\n **data\n binary8\n *file a.raw\n***end\n"
    )
    picture = read_image(tmp_path / "a.tesr")
    assert np.array_equal(picture.values, GRAINS)
    assert picture.stated.rotations is None and "'miller' is not supported" in picture.notes[0]
    volumes.up(GRAINS).astype("u2").tofile(tmp_path / "a.raw")
    with pytest.raises(InputError, match="not those of 90 voxels"):
        read_image(tmp_path / "a.tesr")


ANGLES = {"AvgEulerAngles": np.radians([[0, 0, 0], [90, 90, 0], [0, 0, 0]])}
QUATERNIONS = {"AvgQuats": [[0, 0, 0, 0], [-0.5, -0.5, -0.5, 0.5], [0, 0, 0, 1]]}


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.dream3d", volumes.dream3d(False, **ANGLES)),
        ("a.dream3d", volumes.dream3d(True, **QUATERNIONS)),
        ("a.xdmf", lambda path, a: volumes.dream3d_xdmf(path, a, **ANGLES)),
    ],
)
def test_dream3ds_features_keep_their_orientations_in_a_crop(tmp_path, name, write):
    write(tmp_path / name, GRAINS)
    medium = load_case({"medium": {"path": tmp_path / name, "crop": "1:,:2,:"}}, {}).medium
    picture = prepare(read_image(tmp_path / name), medium, name)
    assert np.array_equal(picture.values, GRAINS[1:, :2])
    assert list(picture.stated.rotations) == ["1", "2"]
    assert_allclose([*picture.stated.rotations.values()], [CYCLE, np.eye(3)], atol=1e-6)
    phases = read_image(tmp_path / name, dataset="Phases")
    assert phases.stated.rotations is None and "not its FeatureIds" in phases.notes[0]


def test_dream3ds_orientations_of_single_voxels_are_named(tmp_path):
    volumes.dream3d(True)(tmp_path / "a.dream3d", GRAINS)
    with h5py.File(tmp_path / "a.dream3d", "a") as file:
        file["DataStructure/Image/CellData/EulerAngles"] = np.zeros((*GRAINS.shape, 3))
        file["DataStructure/Image"].attrs["Units"] = 6
    picture = read_image(tmp_path / "a.dream3d")
    assert picture.stated.rotations is None and "none for whole features" in picture.notes[-1]
    assert picture.unit == "µm"
