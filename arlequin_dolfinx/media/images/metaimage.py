"""MetaImage, through SimpleITK: also as pnextract writes it, with data in gzip."""

import gzip
import math
import os
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...base.errors import InputError
from ..containers import numbered_files, pointed_at, require_room
from ..stated import Stated
from .kitware import HEADER, guarded
from .sizes import lengths
from .stored import Stored

_FIELD = re.compile(r"^[ \t]*(\w+)[ \t]*[=:][ \t]*([^\r\n]*)", re.MULTILINE)
_GEOMETRY = ("ElementSpacing", "ElementSize", "TransformMatrix", "Offset", "DistanceUnits")


def read_metaimage(path: Path) -> Stored:
    return guarded(_read, path)


def _read(path: Path) -> Stored:
    fields, after = _header(path)
    name, unused = fields.get("ElementDataFile", "LOCAL"), list[str]()
    is_local = name in ("LOCAL", "Local", "local")
    if is_local or name.startswith("LIST") or "%" in name:
        listed = [] if is_local else after if "%" not in name else numbered_files(name, path)
        reader = _opened(path, path)
        notes = tuple(note for x in listed for note in pointed_at(x, path)[1])
        image = _executed(reader, path)
    else:
        # The library stops at the name of the data file, but pnextract reads on.
        for line in after:
            if (late := _FIELD.match(line)) and late[1] in _GEOMETRY:
                fields[late[1]] = late[2]
            elif not line.startswith(("#", "//", "%")):
                unused.append(f"the header's line {line[:60]!r} is not applied")
        image, notes = _detached(fields, path)
    if "Unit" in fields:
        unused.append(f"the header's Unit = {fields['Unit'][:20]} is not applied: see --pixel-size")
    import SimpleITK

    d, values = image.GetDimension(), SimpleITK.GetArrayFromImage(image)
    steps = (np.reshape(image.GetDirection(), (d, d)) * image.GetSpacing()).T[:3]
    stated = Stated(
        axes="zyx".rjust(d, "c")[-d:].ljust(values.ndim, "c"),
        spacing=lengths(steps),
        units=(fields.get("DistanceUnits", "").strip("?"),),
        directions=steps,
        rotations=None,
        unused=tuple(unused[:5]),
    )
    return Stored(values, stated, notes)


def _header(path: Path) -> tuple[dict[str, str], list[str]]:
    """Return the fields up to the name of the data file, and the lines after it."""
    with path.open("rb") as file:
        text = os.fsdecode(file.read(HEADER))
    fields = {}
    for found in _FIELD.finditer(text):
        fields[found[1]] = found[2].strip()
        if found[1] == "ElementDataFile":
            return fields, [x.strip() for x in text[found.end() :].splitlines() if x.strip()]
    return fields, []


def _detached(fields: dict[str, str], path: Path) -> tuple[Any, tuple[str, ...]]:
    """Read the image whose data are in one other file, by way of a header in the library's form."""
    name = fields.pop("ElementDataFile")
    if not (path.parent / name).exists() and (path.parent / f"{name}.gz").exists():
        name += ".gz"
    data, notes = pointed_at(name, path)
    if data.suffix.casefold() in (".tif", ".tiff", ".am"):
        raise InputError(
            f"{path} keeps its data in {name}, but only raw data are supported there: give that "
            "file itself, with --pixel-size"
        )
    with TemporaryDirectory() as folder:
        header, link = Path(folder, "image.mhd"), Path(folder, "image.raw")
        if is_zipped := data.suffix.casefold() == ".gz" and _is_gzip(data):
            fields["CompressedData"] = "False"
        lines = [f"{key} = {value}\n" for key, value in fields.items()]
        header.write_bytes(os.fsencode("".join(lines) + f"ElementDataFile = {link.name}\n"))
        reader = _opened(header, path)
        skipped = int(fields.get("HeaderSize", 0))
        needed = math.prod(reader.GetSize()) * _width(reader) + max(skipped, 0)
        if is_zipped:
            require_room([needed], np.uint8, str(path))
            with gzip.open(data) as unpacked:
                link.write_bytes(unpacked.read(needed + 2**16))
        else:
            link.symlink_to(data.absolute())
        is_raw = fields.get("CompressedData", "F")[:1] in "Ff0" and skipped >= 0
        if is_raw and fields.get("BinaryData", "T")[:1] in "Tt1" and link.stat().st_size > needed:
            notes += (f"{name} has more than the {needed} bytes that its header describes",)
        return _executed(reader, path), notes


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _opened(header: Path, path: Path) -> Any:
    import SimpleITK

    reader = SimpleITK.ImageFileReader()
    reader.SetImageIO("MetaImageIO")
    reader.SetFileName(str(header))
    reader.ReadImageInformation()
    require_room([*reader.GetSize(), _width(reader)], np.uint8, str(path))
    return reader


def _width(reader: Any) -> int:
    """The bytes of one voxel."""
    import SimpleITK

    bits = re.search(r"\d+", SimpleITK.GetPixelIDValueAsString(reader.GetPixelID()))
    return (int(bits[0]) // 8 if bits else 8) * reader.GetNumberOfComponents()


def _executed(reader: Any, path: Path) -> Any:
    try:
        return reader.Execute()
    except RuntimeError:
        raise InputError(f"{path} is truncated or damaged: copy or export it again") from None
