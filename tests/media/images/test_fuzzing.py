"""Whatever our own image parsers are given, they return a picture or raise one clear error.

`pytest --hypothesis-profile fuzz` tries many more inputs.
"""

import tracemalloc
import warnings
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from arlequin_dolfinx import InputError
from arlequin_dolfinx.media.images import read_image
from arlequin_dolfinx.media.images.picture import loaded
from tests import volumes

CELLS = " **cell\n 2\n *id\n 4 9\n *ori\n quaternion:passive\n 1 0 0 0\n 0 1 0 0\n"
FEI = "[Scan]\nPixelWidth=2e-07\n[Image]\nResolutionY=3\n[PrivateFei]\nDatabarHeight=1\n"
NAMES = ["binary8.tesr", "list.nhdr", "pattern.nhdr", "dream3d.xdmf", "rectilinear.xmf"]
WRITERS = {name: volumes.WRITERS[name] for name in NAMES} | {
    "grains.tesr": volumes.tesr(cells=CELLS),
    "bare.txt": volumes.LISTS["bare.txt"],
    "named.csv": volumes.LISTS["named.csv"],
    "fei.tif": lambda path, a: tifffile.imwrite(path, a[0], extratags=[(34682, "s", 0, FEI)]),
}
WORDS = [*'0 1 - 99999999999 1e308 1e999 nan , * ** % " < / x ../'.split(), " ", "\n"]  # noqa: SIM905
PATCH = st.binary(max_size=3) | st.lists(st.sampled_from(WORDS), max_size=3).map(
    lambda words: "".join(words).encode()
)
CHANGES = st.lists(st.tuples(st.integers(0, 900), st.integers(0, 4), PATCH), min_size=1, max_size=3)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    @cache
    def written(name):
        path = tmp_path_factory.mktemp("file") / name
        WRITERS[name](path, volumes.slanted((3, 4, 5)))
        loaded(read_image(path))
        return path, path.read_bytes()

    return written


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=settings().max_examples // 4)
@given(CHANGES)
def test_a_damaged_file(original, name, changes):
    path, content = original(name)
    for at, length, patch in changes:
        at %= len(content) + 1
        # A TIFF keeps its length, or else all its offsets would be wrong.
        content = content[:at] + patch + content[at + (len(patch) if "tif" in name else length) :]
    path.write_bytes(content)
    tracemalloc.start()
    try:
        with suppress(InputError), warnings.catch_warnings(record=True) as printed:
            picture = loaded(read_image(path))
            assert picture.values.ndim in (2, 3)
            assert all(0 < size < np.inf for size in picture.pixel_size or ())
        assert tracemalloc.get_traced_memory()[1] < 3e8
        assert not printed
    finally:
        tracemalloc.stop()
