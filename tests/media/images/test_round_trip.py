"""One lopsided sample gives one tensor and one surface area, whichever format holds it."""

from dataclasses import fields, replace
from functools import cache
from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import homogenize
from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.case.formats import FORMATS, identify
from arlequin_dolfinx.media.images import metaimage, vtk
from arlequin_dolfinx.media.images.stored import Stored, picture_of
from arlequin_dolfinx.media.stated import NOTHING, Stated
from arlequin_dolfinx.media.survey import survey
from tests import volumes
from tests.volumes import ALL_WITH_SIZE, SIZE

SAMPLE = volumes.slanted((5, 6, 7))
OPTIONS = {"phases": {0: 1, 1: 10}, "method": "mixed", "settings": {"mesh.scheme": "dual"}}
IMAGES = [x for x in FORMATS if x.kind == "image"]


def measures(path, size, **keys):
    """Without contacts, the tensor does not depend on the size of cubic voxels."""
    contacts = [{"0:1": 0.3}, {}] if size == SIZE else [{"0:1": 0.3}]
    tensors = [homogenize(path, contacts=x, **OPTIONS, **keys).tensor for x in contacts]
    case = load_case({"medium": {"path": path} | keys}, {})
    return [*np.ravel(tensors), survey(case)["surface_area"]["0:1"]]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "a.npy"
    np.save(path, SAMPLE)
    return cache(lambda size: measures(path, size, pixel_size=size))


@pytest.mark.parametrize("size", [SIZE, (0.25,) * 3], ids=["unequal", "cubic"])
@pytest.mark.parametrize("name", ALL_WITH_SIZE)
def test_every_format_that_holds_a_size_gives_the_same_results(tmp_path, expected, name, size):
    path, keys = tmp_path / name, {}
    ALL_WITH_SIZE[name](path, SAMPLE, size)
    if getattr(form := identify(path), "extra", False):
        # Each reading would start a process. These files are sound, so they are read in this one.
        stored = metaimage._read(path) if form.name == "MetaImage" else vtk._read(path, None)
        picture, path = picture_of(stored, name), tmp_path / "read.npy"
        np.save(path, picture.values)
        keys = {"pixel_size": picture.pixel_size}
    assert_allclose(measures(path, size, **keys), expected(size), rtol=1e-6, atol=1e-9)


def test_the_results_depend_on_the_size(expected):
    unit, quarter = expected((1, 1, 1)), expected((0.25,) * 3)
    assert quarter[0] < 0.8 * unit[0]
    assert quarter[-1] == pytest.approx(4 * unit[-1])


@pytest.mark.parametrize("form", IMAGES, ids=lambda x: x.name)
def test_every_reader_leaves_it_to_one_function_to_apply_the_record(form):
    module, function = form.reader.split(":")
    reader = vars(import_module(f"arlequin_dolfinx.media.{module}"))
    assert reader[function].__annotations__["return"] is Stored
    assert not {"Picture", "picture_of", "from_array"} & {*reader}


FACTS = {
    "axes": "xyz",
    "spacing": (2, 2, 2),
    "units": ("mm",),
    "directions": np.diag([1, -1, 1]),
    "rotations": {"1": np.eye(3)},
    "unused": ("a fact",),
}


@pytest.mark.parametrize("name", [x.name for x in fields(Stated)])
def test_each_fact_of_the_record_is_used_or_named(name):
    def seen(stated):
        x = picture_of(Stored(SAMPLE, stated), "a")
        return x.values.shape, x.pixel_size, x.unit, x.notes, bool(x.stated.rotations)

    plain = replace(NOTHING, spacing=(1, 1, 1))
    assert seen(replace(plain, **{name: FACTS[name]})) != seen(plain)
