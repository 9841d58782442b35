"""Read Amira's and Avizo's evenly spaced lattices, for which there is no maintained library."""

import math
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from ...base.memory import require_memory
from ..containers import choose, require_room
from ..stated import Stated
from .sizes import even_step, lengths
from .stored import Stored

_TYPES = {"byte": "u1", "sbyte": "i1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_FIELD = re.compile(
    r"^(?P<on>\w+) *\{ *(?P<type>\w+)(?:\[(?P<width>\d+)\])? +(?P<name>\w+) *\} *=? *"
    r"@(?P<number>\d+)(?:\((?P<encoding>\w+), *(?P<length>\d+)\))?",
    re.MULTILINE,
)


def read_amira(path: Path, dataset: str | None = None) -> Stored:
    require_memory(path.stat().st_size, str(path))
    content = path.read_bytes()
    start = re.search(rb"\n@\d+ *\r?\n", content)
    first = content[: start.start() if start else 2**20]
    header = first.decode("utf-8" if b"\xc2\xb5" in first else "latin-1", errors="replace")
    lattice = re.search(r"define +Lattice +(\d+) +(\d+)(?: +(\d+))?", header)
    if not start:
        raise InputError(f"{path} is truncated: it has no data. Copy or export it again")
    if not lattice or re.search(r'CoordType +"(?!uniform|rectilinear)', header):
        raise InputError(
            f"{path} is not a uniform lattice, and no other is supported: resample it, and save "
            "it as one"
        )
    counts = [int(n or 1) for n in lattice.groups()]
    fields = list(_FIELD.finditer(header))
    arrays = {field["name"]: field for field in fields if field["on"] == "Lattice"}
    chosen = arrays[choose(dict.fromkeys(arrays, tuple(counts[::-1])), dataset, path)]
    if chosen["width"] not in (None, "1") or chosen["type"] not in _TYPES:
        raise InputError(
            f"{path} holds {chosen['width'] or 1} of the type {chosen['type']} for each voxel, "
            "which is not supported: save one channel"
        )
    sections = _Sections(content, start.start(), fields, counts, path)
    values = sections.read(chosen).reshape(counts[::-1])
    sizes = [0.0] * 3
    if listed := [field for field in fields if field["on"] == "Coordinates"]:
        lines = np.split(sections.read(listed[0]), np.cumsum(counts)[:2])
        sizes = [even_step(at, axis, path) for at, axis in zip(lines, "xyz", strict=True)]
    elif box := _numbers("BoundingBox", header):  # It runs between the outer voxels' centres.
        for i, (low, high) in enumerate(zip(box[:6:2], box[1:6:2], strict=True)):
            sizes[i] = (high - low) / max(counts[i] - 1, 1)
    steps = None
    if matrix := _numbers("TransformationMatrix", header):
        steps = np.reshape(matrix, (4, 4))[:3, :3]
        sizes = [size * scale for size, scale in zip(sizes, lengths(steps), strict=True)]
    stated = Stated(
        axes="zyx",
        spacing=tuple(sizes),
        units=tuple(re.findall(r'Coordinates +"([^"\n]*)"', header)[:1]) or None,
        directions=steps,
        rotations=None,
        unused=(),
    )
    return Stored(values, stated)


def _numbers(key: str, header: str) -> list[float]:
    found = re.search(rf"\b{key}((?:[ \t]+[-+.\deE]+){{4,16}})", header)
    return list(map(float, found[1].split())) if found else []


class _Sections:
    """The data of the fields, which follow the header in numbered sections."""

    def __init__(
        self, content: bytes, start: int, fields: list[re.Match[str]], counts: list[int], path: Path
    ) -> None:
        self._content, self._start, self._path = content, start, path
        self._fields = sorted(fields, key=lambda field: int(field["number"]))
        self._counts = {"Lattice": math.prod(counts), "Coordinates": sum(counts)}
        self._form = content[:200].partition(b"\n")[0]

    def read(self, wanted: re.Match[str]) -> NDArray[Any]:
        content, path, is_text = self._content, self._path, b"ASCII" in self._form
        if wanted["encoding"] not in (None, "HxZip", "HxByteRLE"):
            raise InputError(
                f"the encoding {wanted['encoding']} of {path} is not supported: save it as raw"
            )
        dtype = np.dtype(("<" if b"LITTLE-ENDIAN" in self._form else ">") + _TYPES[wanted["type"]])
        count = self._counts[wanted["on"]]
        require_room([count], dtype, str(path))
        # Binary data may contain a section's marker by chance, so skip earlier sections by length.
        begin = end = self._start
        for field in self._fields[: self._fields.index(wanted) + 1]:
            mark = re.compile(rb"\n@%d *\r?\n" % int(field["number"])).search(content, end)
            if mark is None:
                raise InputError(f"{path} is truncated: the data of {field['name']} are missing")
            width = np.dtype(_TYPES.get(field["type"], "u1")).itemsize * int(field["width"] or 1)
            length = int(field["length"] or self._counts.get(field["on"], 0) * width)
            begin, end = mark.end(), mark.end() + (0 if is_text else length)
        if is_text:
            values = np.array(content[begin:].partition(b"@")[0].split(), float).astype(dtype)
        else:
            stored = _unpacked(content[begin:end], wanted["encoding"], count * dtype.itemsize)
            values = np.frombuffer(stored, dtype, len(stored) // dtype.itemsize)
        if len(values) != count:
            raise InputError(
                f"{path} is truncated or damaged: it has {len(values)} of {count} values. "
                "Copy it again"
            )
        return values


def _unpacked(data: bytes, encoding: str | None, length: int) -> bytes:
    """Decompress the data, and stop soon after `length` bytes however many they claim to hold."""
    if encoding is None:
        return data
    if encoding == "HxZip":
        return zlib.decompressobj().decompress(data, length + 1)
    found, at = bytearray(), 0
    while at < len(data) and len(found) < length:
        # A count with its high bit set precedes that many literal bytes. Any other count repeats
        # the next byte.
        is_literal, count = divmod(data[at], 128)
        taken = count if is_literal else 1
        found += data[at + 1 : at + 1 + taken] * (1 if is_literal else count)
        at += 1 + taken
    return bytes(found)
