"""Decode an unstructured grid in VTK's legacy format, as text or binary, up to version 5.1."""

import re
from urllib.parse import unquote

import numpy as np

from ...base.arrays import Floats, Ints
from .cells import damaged, unsupported
from .vtk_xml import Piece

_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8", "float": "f4", "double": "f8"}
_TYPES |= {f"unsigned_{name}": x.replace("i", "u") for name, x in _TYPES.items() if "i" in x}
_TYPES |= {f"vtktype{x}int{8 * n}": f"{x or 'i'}{n}" for x in ("", "u") for n in (1, 2, 4, 8)}
_TYPES |= {"signed_char": "i1", "vtkidtype": "i4"}
# The number of components of each kind of attribute.
_WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6}
_WIDTHS |= {"GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1}
_AS_VTU = "Save it as a .vtu"


class _Stream:
    """Lines of words, between which lie runs of numbers."""

    def __init__(self, content: bytes) -> None:
        head = re.match(rb"(?i).*\n.*\n\s*(ASCII|BINARY)\b", content)
        if head is None:
            raise damaged("its third line is neither ASCII nor BINARY")
        self.content, self.at, self.is_text = content, head.end(), head[1].upper() == b"ASCII"

    def skip(self, pattern: bytes) -> bytes:
        """Pass over what matches here, and return it."""
        found = re.compile(pattern).match(self.content, self.at)
        self.at = found.end() if found else self.at
        return found[0] if found else b""

    def words(self) -> list[str]:
        """Return the next line that is not empty, or [] at the end."""
        self.skip(rb"\s*METADATA.*\n(?:.*\S.*\n)*+")
        return self.skip(rb"\s*.*\n?").decode(errors="replace").split()

    def numbers(self, count: int, name: str) -> Floats:
        if name.lower() not in _TYPES:
            raise unsupported(f"an array of the type {name}", _AS_VTU)
        dtype, left = np.dtype(f">{_TYPES[name.lower()]}"), len(self.content) - self.at
        if not 0 <= count * (1 if self.is_text else dtype.itemsize) <= left:
            raise damaged("an array is shorter than it declares")
        if not self.is_text:
            self.at += count * dtype.itemsize
            return np.frombuffer(self.content, dtype, count, self.at - count * dtype.itemsize)
        words = self.skip(rb"(?:\s*\S++){%d}+" % count).split()
        if len(words) < count:
            raise damaged("an array is shorter than it declares")
        return np.array(words, float if dtype.kind == "f" else np.int64)

    def attribute(self, key: str, words: list[str], count: int) -> dict[str, Floats]:
        """Read the arrays that a line announces, each as (count, components)."""
        byte = "float" if self.is_text else "unsigned_char"
        if key == "FIELD":
            fields = (self.words() for _ in range(int(words[1])))
            return {
                unquote(name): self.numbers(int(width) * int(n), kind).reshape(int(n), int(width))
                for name, width, n, kind in (x for x in fields if x != ["NULL_ARRAY"])
            }
        if key == "LOOKUP_TABLE":
            self.numbers(4 * int(words[1]), byte)
            return {}
        if key == "COLOR_SCALARS":
            self.numbers(count * int(words[1]), byte)
            return {}
        if key == "SCALARS":
            width, kind = int([*words, "1"][2]), words[1]
            self.skip(rb"(?i)\s*LOOKUP_TABLE.*\n")
        elif key == "TEXTURE_COORDINATES":
            width, kind = int(words[1]), words[2]
        elif key in _WIDTHS:
            width, kind = _WIDTHS[key], words[1]
        else:
            raise damaged(f"it has {key[:20]!r} where a keyword should be")
        values = self.numbers(count * width, kind).reshape(count, width)
        return {} if key.endswith("_IDS") else {unquote(words[0]): values}


def read_legacy(content: bytes) -> Piece:
    stream = _Stream(content)
    parts: dict[str, Floats] = {}
    arrays: dict[str, Floats] = {}
    section, count = "", 0
    while line := stream.words():
        key, words = line[0].upper(), line[1:]
        if key == "DATASET":
            if words[0].upper() != "UNSTRUCTURED_GRID":
                raise unsupported(f"VTK's {words[0]}", _AS_VTU)
        elif key == "POINTS":
            parts[key] = stream.numbers(3 * int(words[0]), words[1]).reshape(-1, 3)
        elif key == "CELLS":
            parts["ends"], parts[key] = _cells(stream, int(words[0]), int(words[1]))
        elif key == "CELL_TYPES":
            parts[key] = stream.numbers(int(words[0]), "int")
        elif key in ("POINT_DATA", "CELL_DATA"):
            section, count = key, int(words[0])
        else:
            found = stream.attribute(key, words, count)
            arrays |= found if section == "CELL_DATA" else {}
    if lacking := [x for x in ("POINTS", "CELLS", "CELL_TYPES") if x not in parts]:
        raise damaged(f"it lacks its {lacking[0]}")
    return Piece(
        parts["POINTS"], parts["CELL_TYPES"], parts["ends"], parts["CELLS"], arrays, {}, ()
    )


def _cells(stream: _Stream, count: int, size: int) -> tuple[Ints, Ints]:
    """Return where each cell's nodes end, and the nodes."""
    if head := stream.skip(rb"\s*OFFSETS.*\n"):  # since version 5.1
        ends = stream.numbers(count, head.split()[1].decode())[1:]
        return ends, stream.numbers(size, stream.words()[1])
    values = stream.numbers(size, "int")
    # Each cell's nodes follow their number.
    listed, heads = values.tolist(), [0]
    while heads[-1] < size and listed[heads[-1]] >= 0:
        heads.append(heads[-1] + listed[heads[-1]] + 1)
    if heads[-1] != size or len(heads) != count + 1:
        raise damaged("CELLS does not hold the cells that it declares")
    return np.cumsum(values[heads[:-1]]), np.delete(values, heads[:-1])
