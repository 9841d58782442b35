"""VTK's XML formats, with zlib-compressed arrays appended as raw bytes."""

import zlib
from collections.abc import Iterable, Sequence
from typing import BinaryIO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.files import MARK

# Each array is (items,) or (items, components). They are taken one at a time, to spare memory.
type Arrays = Iterable[tuple[str, Floats]]

_BLOCK = 1 << 20  # bytes compressed at once
# By dimension and number of corners: triangle, pixel, tetrahedron, voxel.
_CELL_TYPES = {(2, 3): 5, (2, 4): 8, (3, 4): 10, (3, 8): 11}


def write_image(
    file: BinaryIO,
    *,
    shape: Sequence[int],
    origin: Sequence[float],
    spacing: Sequence[float],
    cell_data: Arrays,
) -> None:
    """A `.vti` file of `shape` cells, with x running fastest in the arrays."""
    flat = 3 - len(shape)
    extent = " ".join(f"0 {n}" for n in (*shape, *[0] * flat))
    grid = Element(
        "ImageData",
        WholeExtent=extent,
        Origin=" ".join(str(float(x)) for x in (*origin, *[0] * flat)),
        Spacing=" ".join(str(float(h)) for h in (*spacing, *[spacing[0]] * flat)),
    )
    _write(file, grid, SubElement(grid, "Piece", Extent=extent), {"CellData": cell_data})


def write_mesh(
    file: BinaryIO, *, points: Floats, cells: Ints, point_data: Arrays = (), cell_data: Arrays = ()
) -> None:
    """A `.vtu` file of simplices, or of boxes whose corners are listed with x running fastest."""
    count, corners = cells.shape
    kind = _CELL_TYPES[points.shape[1], corners]
    grid = Element("UnstructuredGrid")
    piece = SubElement(grid, "Piece", NumberOfPoints=str(len(points)), NumberOfCells=str(count))
    sections: dict[str, Arrays] = {
        "Points": [("points", np.pad(points, [(0, 0), (0, 3 - points.shape[1])]))],
        "Cells": [
            ("connectivity", cells.astype(np.int64).ravel()),
            ("offsets", corners * np.arange(1, count + 1)),
            ("types", np.full(count, kind, np.uint8)),
        ],
        "PointData": point_data,
        "CellData": cell_data,
    }
    _write(file, grid, piece, sections)


def _write(file: BinaryIO, grid: Element, piece: Element, sections: dict[str, Arrays]) -> None:
    appended: list[bytes] = []
    for tag, arrays in sections.items():
        section = SubElement(piece, tag)
        for name, values in arrays:
            kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind]
            entry = SubElement(section, "DataArray", Name=name, format="appended")
            entry.set("type", f"{kind}{8 * values.itemsize}")
            entry.set("offset", str(sum(map(len, appended))))
            if values.ndim > 1:
                entry.set("NumberOfComponents", str(values.shape[1]))
            appended += _compressed(values)
    ElementTree.indent(grid)
    head = (
        f'<?xml version="1.0"?>\n<!-- {MARK} -->\n'
        f'<VTKFile type="{grid.tag}" version="1.0" byte_order="LittleEndian"'
        ' header_type="UInt64" compressor="vtkZLibDataCompressor">\n'
        f'{ElementTree.tostring(grid, encoding="unicode")}\n<AppendedData encoding="raw">\n_'
    )
    file.writelines([head.encode(), *appended, b"\n</AppendedData>\n</VTKFile>\n"])


def _compressed(values: Floats) -> list[bytes]:
    """The header (blocks, their size, the last one's if short, their sizes packed), then them."""
    raw = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)
    blocks = [zlib.compress(raw[at : at + _BLOCK].data, 1) for at in range(0, raw.size, _BLOCK)]
    header = np.array([len(blocks), _BLOCK, raw.size % _BLOCK, *map(len, blocks)], "<u8")
    return [header.tobytes(), *blocks]
