"""Whatever a mesh file holds, its reader returns a mesh or raises one clear error.

`pytest --hypothesis-profile fuzz` tries many more inputs.
"""

import re
import tracemalloc
import warnings
from contextlib import suppress
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arlequin_dolfinx import InputError
from arlequin_dolfinx.case.formats import format_of
from arlequin_dolfinx.media.meshes import neper
from arlequin_dolfinx.media.meshes.read import read_mesh
from tests.layered import WRITERS, by_cae, by_neper, layers, spelled_out_xdmf

WORDS = """0 1 -1 7 99999999999 1e999 1e200 nan , . * " = < > / End Set-1 A-1.Set-1 *Tie *Part
*Elset,elset=Set-1 ,generate ,instance=B-1 Reference="/Xdmf/Domain/Grid" Mixed METADATA
FIELD *System"""
PATCH = st.binary(max_size=3) | st.sampled_from([b"\n", b" ", *WORDS.encode().split()])
# Which word is changed, how many of its bytes are taken out, and what is put in.
PATCHES = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 9), PATCH), min_size=1, max_size=3)
NAMES = ["cae.inp", "meshio.mesh", "meshio.xdmf", "spatial.xmf", "pieces.pvtu"]
NAMES += ["pieces.vtu", "text.vtu", "raw.vtu", "lz4.vtu", "text.vtk", "old.vtk"]
FEWER = settings(max_examples=settings().max_examples // 10)


def oriented(path, mesh):
    by_cae(path, mesh)
    axes = "*Orientation, name=o\n1., 1., 0., 0., 1., 0.\n3, 9.\n*Solid Section, orientation=o,"
    path.write_text(path.read_text().replace("*Solid Section,", axes))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    @cache
    def written(name):
        path = tmp_path_factory.mktemp("file") / name
        (WRITERS | {"cae.inp": oriented, "spatial.xmf": spelled_out_xdmf})[name](
            path, layers(counts=(4, 1))
        )
        return path, path.read_bytes()

    return written


def patched(content, patches):
    for index, length, patch in patches:
        words = list(re.finditer(rb"[\w.-]+|[^\s\w]", content))
        start, end = words[index % len(words)].span()
        content = content[:start] + patch + content[min(end, start + length) :]
    return content


@pytest.mark.parametrize("name", NAMES)
@FEWER
@given(patches=PATCHES)
def test_a_damaged_mesh(original, name, patches):
    path, content = original(name)
    path.write_bytes(patched(content, patches))
    tracemalloc.start()
    try:
        with suppress(InputError), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            read_mesh(path, {"1": (1.0, 2.0)})
        assert tracemalloc.get_traced_memory()[1] < 3e8
    finally:
        tracemalloc.stop()
    assert not [str(x.message) for x in caught if x.category is RuntimeWarning]


@pytest.fixture(scope="module")
def grains(tmp_path_factory):
    path = by_neper(tmp_path_factory.mktemp("file") / "a.msh", layers(counts=(2, 1)))
    content = path.read_bytes()
    return format_of(path, "mesh").read(path), content[content.index(b"\n$ElsetCrySym") :]


@FEWER
@given(patches=PATCHES)
def test_damaged_sections_of_neper(grains, patches):
    cells, content = grains
    with suppress(InputError):
        neper.with_grains(cells, neper.split_sections(patched(content, patches))[1])
