"""Arrays as samples: axes, phases, thresholds and realizations."""

import numpy as np
import pytest

from arlequin_dolfinx.base.errors import InputError
from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.media import build_medium

VOLUME = np.random.default_rng(0).integers(0, 3, (6, 7, 8))
PHASES = {0: 1.0, 1: 2.0, 2: 3.0}


def build(data, **keys):
    return build_medium(load_case({"medium": {"kind": "image", **keys}}, {}), data)


def field(medium, m=0):
    sample = medium.realization(m)
    return sample.conductivities[sample.labels]


@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "i8", "f4"])
@pytest.mark.parametrize("shape", [(300, 500), (40, 50, 60)])
def test_x_is_to_the_right_y_upwards_and_z_the_page(shape, dtype):
    array = np.random.default_rng(0).integers(0, 3, shape).astype(dtype)
    sample = build(array, phases=PHASES).realization(0)
    assert np.array_equal(sample.labels, np.flip(array, -2).T)
    assert sample.labels.dtype == np.uint8
    assert sample.labels.flags.c_contiguous
    assert (sample.extent, sample.names) == (shape[::-1], ("0", "1", "2"))
    assert np.array_equal(field(build(array, phases="values")), np.flip(array, -2).T)


def test_labels_of_other_types():
    assert field(build([[True, False]], phases={False: 1, True: 2})).tolist() == [[2], [1]]
    floats = np.array([[0.1, -2]], np.float32)
    assert field(build(floats, phases={0.1: 1, -2: 2})).tolist() == [[1], [2]]
    grains = np.arange(300).reshape(1, -1)
    assert field(build(grains, phases={i: i for i in range(300)})).T.tolist() == grains.tolist()


def test_pixel_size_and_crop():
    sample = build(VOLUME, phases=PHASES, pixel_size="1x2x3", crop="1:4, :5, 2:").realization(0)
    assert np.array_equal(
        sample.labels, build(VOLUME[1:4, :5, 2:], phases=PHASES).realization(0).labels
    )
    assert sample.extent == (6, 10, 9)
    assert build(VOLUME, phases=PHASES, crop=[[2, 3], [0, 7], [0, 8]]).realization(0).extent == (
        8,
        7,
    )


def test_an_absent_label_is_a_warning_and_no_phase():
    medium = build(VOLUME, phases=PHASES | {9: 0})
    assert "label 9" in medium.warnings[0]
    assert medium.realization(0).conductivities.tolist() == [1, 2, 3]


def test_thresholds():
    truth = VOLUME.repeat(4, axis=0)
    scan = (50 + 70 * truth + np.random.default_rng(1).integers(-20, 20, truth.shape)).astype("u1")
    with pytest.raises(InputError, match=r"unsegmented.*--threshold"):
        build(scan, phases=PHASES)
    expected = field(build(truth, phases=PHASES))
    assert np.array_equal(field(build(scan, phases=PHASES, threshold=[100, 170])), expected)
    assert build(scan, phases=PHASES, threshold=300).realization(0).names == ("0",)
    for two in (scan.clip(0, 139), scan.clip(0, 139) * 1e-9):
        assert np.array_equal(
            field(build(two, phases=PHASES, threshold="otsu")), expected.clip(1, 2)
        )


def test_realizations_share_their_phases():
    medium = build([np.zeros((3, 4)), np.full((3, 4), 2)], phases=PHASES)
    assert medium.count == 2
    assert medium.realization(0).names == medium.realization(1).names == ("0", "2")
    assert (field(medium, 1) == 3).all()


def test_a_function_of_a_generator():
    medium = build(lambda rng: rng.random((9, 9)) < 0.5, phases=PHASES)
    assert medium.count is None
    first = field(medium, 1)
    assert not np.array_equal(first, field(medium, 2))
    assert np.array_equal(first, field(medium, 1))


def test_channels_in_an_array_are_pointed_out():
    assert "colour channels" in build(np.zeros((9, 9, 3)), phases={0: 1}).warnings[0]


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        ([[0, 0, 0, 7]], {"phases": {0: 1}}, r"for 7 in .*0 \(75%\), 7 \(25%\)"),
        (VOLUME, {}, "no conductivity for 0, 1, 2"),
        (VOLUME, {"phases": PHASES | {1: [1, 2]}}, "phase 1.*3D"),
        (VOLUME, {"phases": PHASES, "pixel_size": [1, 2]}, "3D"),
        (VOLUME, {"phases": PHASES, "crop": "0:7,:,:"}, "past the 6 pages"),
        (VOLUME, {"phases": PHASES, "crop": ":,:"}, "one range for each"),
        (VOLUME, {"path": "a.png"}, "not both"),
        (None, {}, "medium.path"),
        (VOLUME - 1, {"phases": "values"}, "negative"),
        ([[1, np.nan]], {"phases": "values"}, "NaN"),
        (np.random.default_rng(0).random((300, 300)), {}, "over 65536 levels"),
        ([1, 2], {}, "shape"),
        (np.zeros((0, 3)), {}, "shape"),
        ([["a"]], {}, "not real numbers"),
        ([VOLUME, VOLUME[1:]], {"phases": PHASES}, "realization 1"),
        ([VOLUME, VOLUME + 1], {"phases": PHASES}, "for 3 in realization 1"),
    ],
)
def test_refusals(data, keys, message):
    with pytest.raises(InputError, match=message):
        build(data, **keys)


def test_an_image_has_no_fine_size():
    with pytest.raises(InputError, match="refine"):
        build_medium(load_case({"medium": {"kind": "image"}}, {"mesh.fine_size": 1}), VOLUME)
