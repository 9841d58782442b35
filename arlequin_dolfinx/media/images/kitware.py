"""MetaImage, through SimpleITK, and VTK's images. Both libraries come with the extra `formats`."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.processes import apart
from ..containers import choose, pointed_at, require_room
from .picture import Picture, from_grid
from .sizes import with_size, with_steps

_HEADER = 2**20  # the most bytes that are searched for a header


def read_metaimage(path: Path) -> Picture:
    return _guarded(_metaimage, path)


def read_vtk(path: Path, dataset: str | None = None) -> Picture:
    return _guarded(_vtk, path, dataset)


def _guarded(reader: Callable[..., Picture], *arguments: object) -> Picture:
    """Run a reader in a subprocess, and treat any complaint that it prints as an error.

    On a damaged file these libraries crash, or print a message and return partial data.
    """
    picture, messages = apart(reader, *arguments)
    text = re.sub(r"\x1b\[\d+m", "", messages)
    if complaint := re.search(r"(?:ERR\||WARN\||Meta\w+:|ncompress)(?:[^\n]*\): )?([^\n]*)", text):
        raise ValueError(complaint[1])
    return picture


def _metaimage(path: Path) -> Picture:
    import SimpleITK

    reader = SimpleITK.ImageFileReader()
    reader.SetImageIO("MetaImageIO")
    reader.SetFileName(str(path))
    reader.ReadImageInformation()
    bits = re.search(r"\d+", SimpleITK.GetPixelIDValueAsString(reader.GetPixelID()))
    require_room(reader.GetSize(), f"u{int(bits[0]) // 8 if bits else 8}", str(path))
    if reader.GetNumberOfComponents() > 1:
        raise InputError(f"{path} has {reader.GetNumberOfComponents()} channels: save one")
    notes = [note for name in _data_files(path) for note in pointed_at(name, path)[1]]
    try:
        image = reader.Execute()
    except RuntimeError:
        raise InputError(f"{path} is truncated or damaged: its voxels cannot be read") from None
    picture = from_grid(SimpleITK.GetArrayFromImage(image), str(path)).noting(*notes)
    directions = np.reshape(image.GetDirection(), (image.GetDimension(), -1))
    return with_steps(picture, (directions * image.GetSpacing()).T[:3], [], str(path))


def _data_files(path: Path) -> list[str]:
    with path.open("rb") as file:
        header = os.fsdecode(file.read(_HEADER))
    found = re.search(r"ElementDataFile\s*[=:]\s*([^\r\n]*)", header)
    name = found[1].strip() if found else "LOCAL"
    if name in ("LOCAL", "Local", "local"):
        return []
    if found and name.startswith("LIST"):
        return [line.strip() for line in header[found.end() :].splitlines() if line.strip()]
    if "%" not in name:
        return [name]
    # The library hands such a name to printf.
    if not (series := re.fullmatch(r"([^%]*%\d?\d?d[^% ]*) +(\d+) +(\d+)(?: +(\d+))?", name)):
        raise InputError(f"{path}: {name!r} is no pattern such as slice%03d.raw 1 100 1")
    numbers = range(int(series[2]), int(series[3]) + 1, int(series[4] or 1))
    return [series[1] % number for number in numbers[: 2**16]]


def _vtk(path: Path, dataset: str | None) -> Picture:
    """Read a VTK image. A value at a point stands for the voxel around that point."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    image = _vtk_image(path)
    nodes, arrays = image.GetDimensions()[::-1], {}
    cells = tuple(max(n - 1, 1) for n in nodes)
    for data, shape in ((image.GetPointData(), nodes), (image.GetCellData(), cells)):
        for array in map(data.GetArray, range(data.GetNumberOfArrays())):
            if array is not None and array.GetNumberOfComponents() == 1:
                arrays[array.GetName()] = vtk_to_numpy(array).reshape(shape)
    values = arrays[choose({name: x.shape for name, x in arrays.items()}, dataset, path)]
    return with_size(from_grid(values, str(path)), image.GetSpacing())


def _vtk_image(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(_HEADER)
        file.seek(max(path.stat().st_size - 100, 0))
        end = file.read()
    if start.startswith(b"# vtk"):
        from vtkmodules.vtkIOLegacy import vtkStructuredPointsReader

        reader: Any = vtkStructuredPointsReader()
        reader.ReadAllScalarsOn()
        reader.ReadAllFieldsOn()
        if not (found := re.search(rb"DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)", start, re.IGNORECASE)):
            raise InputError(f"{path} is truncated, or holds no image (STRUCTURED_POINTS)")
        shape = list(map(int, found.groups()))
    else:
        from vtkmodules.vtkIOXML import vtkXMLImageDataReader

        reader = vtkXMLImageDataReader()
        found = re.search(rb'WholeExtent="([-\d\s]+)"', start)
        if not found or b"</VTKFile>" not in end:
            raise InputError(f"{path} is truncated, or holds no image (ImageData)")
        shape = (np.diff(list(map(int, found[1].split())))[::2] + 1).tolist()
    require_room(shape, np.uint8, str(path))
    if re.match(rb"(.*\n){2}\s*ASCII", start):
        _require_whole_text(path)
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def _require_whole_text(path: Path) -> None:
    """Refuse a truncated ASCII file, whose missing values VTK would silently fill in."""
    text = path.read_bytes()
    *_, last = re.finditer(rb"(?:POINT|CELL)_DATA\s+(\d+)|\A", text)
    values = len(text[last.end() :].rpartition(b"COLOR_SCALARS")[2].split()) - 2
    if values < int(last[1] or 1) or (values == int(last[1]) and not text[-1:].isspace()):
        raise InputError(f"{path} is truncated: some of its voxels are missing")
