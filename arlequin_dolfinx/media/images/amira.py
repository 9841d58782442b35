"""Read Amira's and Avizo's uniform lattices, for which there is no maintained library."""

import math
import re
import zlib
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.memory import require_memory
from ..containers import choose, require_room
from .picture import Picture, from_grid
from .sizes import with_size

_TYPES = {"byte": "u1", "sbyte": "i1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_FIELD = re.compile(
    r"^Lattice *\{ *(\w+)(\[\d+\])? +(\w+) *\} *=? *@(\d+)(?:\((\w+), *(\d+)\))?", re.MULTILINE
)


def read_amira(path: Path, dataset: str | None = None) -> Picture:
    require_memory(path.stat().st_size, str(path))
    content = path.read_bytes()
    start = re.search(rb"\n@\d+ *\r?\n", content)
    header = content[: start.start() if start else 2**20].decode(errors="replace")
    lattice = re.search(r"define +Lattice +(\d+) +(\d+)(?: +(\d+))?", header)
    if not lattice or re.search(r'CoordType +"(?!uniform)', header):
        raise InputError(f"{path} is not a uniform lattice: resample it, and save it as one")
    shape = [int(n or 1) for n in lattice.groups()[::-1]]
    fields = {found[3]: found for found in _FIELD.finditer(header)}
    chosen = fields[choose(dict.fromkeys(fields, tuple(shape)), dataset, path)]
    if chosen[2] not in (None, "[1]") or chosen[1] not in _TYPES:
        raise InputError(
            f"{path} holds {chosen[1]}{chosen[2] or ''}, not one number for each voxel"
        )
    form = header.partition("\n")[0]
    dtype = np.dtype(("<" if "LITTLE-ENDIAN" in form else ">") + _TYPES[chosen[1]])
    require_room(shape, dtype, str(path))

    # Binary data may contain a section's marker by chance, so skip earlier sections by length.
    at, count = start.start() if start else len(content), math.prod(shape)
    for field in sorted(fields.values(), key=lambda found: int(found[4])):
        mark = re.compile(rb"\n@%d *\r?\n" % int(field[4])).search(content, at)
        if mark is None:
            raise InputError(f"{path} is truncated: the data of {field[3]} are missing")
        width = np.dtype(_TYPES[field[1]]).itemsize * int((field[2] or "[1]")[1:-1])
        at = mark.end() + (0 if "ASCII" in form else int(field[6] or count * width))
        if field is chosen:
            break
    assert mark is not None
    if "ASCII" in form:
        values = np.array(content[at:].partition(b"@")[0].split(), float).astype(dtype)
    else:
        stored = _unpacked(content[mark.end() : at], chosen[5], count * dtype.itemsize)
        values = np.frombuffer(stored, dtype, len(stored) // dtype.itemsize)
    if len(values) != count:
        raise InputError(f"{path} is truncated or damaged: it has {len(values)} of {count} voxels")
    picture = from_grid(values.reshape(shape), str(path))
    if not (box := re.search(r"BoundingBox((?: +[-+.\deE]+){4,6})", header)):
        return picture
    # The box runs between the centres of the outer voxels.
    spans = np.diff(np.array(box[1].split(), float).reshape(-1, 2)).ravel()
    sizes = [span / max(n - 1, 1) for span, n in zip(spans, shape[::-1], strict=False)]
    return with_size(picture, sizes, re.findall(r'Coordinates +"([^"\n]*)"', header)[:1])


def _unpacked(data: bytes, encoding: str | None, length: int) -> bytes:
    """Decompress the data, and stop soon after `length` bytes however many they claim to hold."""
    if encoding is None:
        return data
    if encoding == "HxZip":
        return zlib.decompressobj().decompress(data, length + 1)
    if encoding != "HxByteRLE":
        raise ValueError(f"the encoding {encoding} is not known")
    found, at = bytearray(), 0
    while at < len(data) and len(found) < length:
        # A count with its high bit set precedes that many literal bytes. Any other count repeats
        # the next byte.
        is_literal, count = divmod(data[at], 128)
        taken = count if is_literal else 1
        found += data[at + 1 : at + 1 + taken] * (1 if is_literal else count)
        at += 1 + taken
    return bytes(found)
