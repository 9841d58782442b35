"""Whatever our own parsers are given, they return a result or raise one clear error.

`pytest --hypothesis-profile fuzz` tries many more inputs.
"""

import tracemalloc
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arlequin_dolfinx import InputError
from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.case.keys import KEYS
from arlequin_dolfinx.cli import options
from arlequin_dolfinx.media import build_medium
from arlequin_dolfinx.media.meshes import geo
from tests import meshes, volumes


def soup(words):
    pieces = st.sampled_from([*words.split(), " ", "\n"]) | st.text(max_size=2)
    return st.lists(pieces, max_size=25).map("".join)


@contextmanager
def bounded():
    tracemalloc.start()
    try:
        with suppress(InputError):
            yield
        assert tracemalloc.get_traced_memory()[1] < 3e8
    finally:
        tracemalloc.stop()


@given(soup("x y z pi 1 9 0.5 1e308 + - * ** / // % ( ) , < == and not sin( where( exp( [ . 1j"))
def test_formulas(text):
    with bounded():
        build_medium(load_case({"medium": {"kind": "expression", "expression": text}}, {}))


VALUES = soup("0 1 -1 2.5 1e999 nan inf 99999999999999999999 / x : , [ ] { } = \" ' % # true otsu")


@given(st.sampled_from(sorted(KEYS)), st.sampled_from(["image", "laminate"]), VALUES)
def test_the_value_of_any_key(key, kind, text):
    medium = {"kind": kind} | ({"values": [1, 2], "epsilon": 1} if kind == "laminate" else {})
    with bounded():
        given_ = options.settings(phase=[], outside=[], assignments=[f"{key}={text}"])
        load_case({"medium": medium}, given_)


@given(st.sampled_from(["phase", "outside", "fraction", *options._SHORT_FORMS]), VALUES)
def test_the_value_of_any_option(name, text):
    value = text if name in options._SHORT_FORMS else [text]
    with bounded():
        given_ = options.settings(**{"phase": [], "outside": [], "assignments": [], name: value})
        load_case({"medium": {"kind": "image"}}, given_)


@given(soup("System Save Printf If EndIf Else a 1 . e = ; ( ) { } > \" ' // /* */ \\ \0"))
def test_a_checked_script_has_no_command_and_no_hidden_end_of_a_branch(text):
    with bounded():
        written = geo.harmless(text.encode()).decode()
        code, strings = (" ".join(written.split('"')[start::2]) for start in (0, 1))
        words = code.split()
        assert not any(x in code for x in ("'", "//", "/*")) and written.count('"') % 2 == 0
        assert all(words[i - 1] == "." for i, x in enumerate(words) if x in ("System", "Save"))
        assert "EndIf" not in strings and all(x == "EndIf" for x in words if "EndIf" in x)


CELLS = (
    "label id phase phi1 Phi PHI phi2 φ1 Euler0 Euler1 Euler2 (rad) [deg] ° 1 2 2.5 -0 1e999 nan"
)
ROWS = st.lists(soup(f'{CELLS} , , ; \t # % " ``` #ff0000'), max_size=4).map("\n".join)
HEADINGS = st.sampled_from(["", "label,phi1,Phi,phi2\n", "# phi2 Phi phi1 phase id\n1 2 3 2 1\n"])


@given(HEADINGS, ROWS, st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_a_table_of_grains(tmp_path_factory, heading, rows, encoding):
    path = tmp_path_factory.getbasetemp() / "grains.csv"
    path.write_bytes((heading + rows).encode(encoding, "replace"))
    medium = {"kind": "image", "grains": path, "phases": {"*": [1, 2, 3], 2: 5}}
    with bounded():
        moduli = (
            build_medium(load_case({"medium": medium}, {}), [[1, 2]] * 2)
            .realization(0)
            .conductivities
        )
        assert np.isfinite(moduli).all()


# Those whose headers we read, wholly or in part.
OURS = [
    "raw.am",
    "HxByteRLE.am",
    "HxZip.am",
    "a.mrc",
    "a.csv",
]
OURS += ["spacings.nrrd", "imagej.tif", "itk.dcm", "abaqus.inp", "gmsh.inp", "dolfinx.xdmf"]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    @cache
    def written(name):
        folder = tmp_path_factory.mktemp("file")
        if name in meshes.WRITERS:
            keys = meshes.case(name, folder, meshes.script(size=1))["medium"]
        elif name in volumes.WRITERS:
            keys = volumes.medium(name, folder, volumes.slanted((3, 5, 6)))
        else:
            keys = {"path": folder / name, "phases": {0: 1, 1: 2}}
            keys["path"].write_text("0;1;1\n1;0;0\n0;1;0\n")
        return keys, Path(keys["path"]).read_bytes()

    return written


PATCH = st.binary(max_size=3) | soup('0 - 99999999999 1e999 nan , * @1 " %s ../').map(str.encode)


@pytest.mark.parametrize("name", OURS)
@given(st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 4), PATCH), min_size=1, max_size=3))
def test_a_damaged_header(original, name, patches):
    keys, content = original(name)
    for at, length, patch in patches:
        at %= len(content) + 1
        content = content[:at] + patch[:14] + content[at + length :]
    Path(keys["path"]).write_bytes(content)
    with bounded():
        build_medium(load_case({"medium": keys}, {}))
