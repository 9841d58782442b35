"""VTK's XML formats, with zlib-compressed arrays appended as raw bytes."""

import zlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.files import MARK

# Each array is (items,) or (items, components). They are taken one at a time, to spare memory.
type Arrays = Iterable[tuple[str, Floats]]

_BLOCK = 1 << 20  # bytes compressed at once
# VTK's codes for a triangle, a pixel, a tetrahedron and a voxel, by dimension and corners.
_CELL_TYPES = {(2, 3): 5, (2, 4): 8, (3, 4): 10, (3, 8): 11}
TAIL = b"\n</AppendedData>\n</VTKFile>\n"


class Piece(NamedTuple):
    description: Element
    data: list[bytes]


def image(
    *,
    shape: Sequence[int],
    layers: range,
    origin: Sequence[float],
    spacing: Sequence[float],
    cell_data: Arrays,
) -> tuple[Element, Piece]:
    """The grid of a `.vti` file of `shape` cells, and the piece that holds these layers along x."""
    flat = 3 - len(shape)
    across = " ".join(f"0 {n}" for n in (*shape[1:], *[0] * flat))
    grid = Element(
        "ImageData",
        WholeExtent=f"0 {shape[0]} {across}",
        Origin=" ".join(str(float(x)) for x in (*origin, *[0] * flat)),
        Spacing=" ".join(str(float(h)) for h in (*spacing, *[spacing[0]] * flat)),
    )
    piece = Element("Piece", Extent=f"{layers.start} {layers.stop} {across}")
    return grid, _filled(piece, {"CellData": cell_data})


def mesh(
    *, points: Floats, cells: Ints, point_data: Arrays = (), cell_data: Arrays = ()
) -> tuple[Element, Piece]:
    """The grid and piece of a `.vtu` file of simplices, or of boxes with x running fastest."""
    count, corners = cells.shape
    kind = _CELL_TYPES[points.shape[1], corners]
    piece = Element("Piece", NumberOfPoints=str(len(points)), NumberOfCells=str(count))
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
    return Element("UnstructuredGrid"), _filled(piece, sections)


def _filled(piece: Element, sections: dict[str, Arrays]) -> Piece:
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
    return Piece(piece, appended)


def head(grid: Element, pieces: Iterable[tuple[Element, int]]) -> bytes:
    """The XML before the data, from each piece's description and the length of its data."""
    start = 0
    for piece, length in pieces:
        for entry in piece.iter("DataArray"):
            entry.set("offset", str(start + int(entry.get("offset", 0))))
        grid.append(piece)
        start += length
    ElementTree.indent(grid)
    return (
        f'<?xml version="1.0"?>\n<!-- {MARK} -->\n'
        f'<VTKFile type="{grid.tag}" version="1.0" byte_order="LittleEndian"'
        ' header_type="UInt64" compressor="vtkZLibDataCompressor">\n'
        f'{ElementTree.tostring(grid, encoding="unicode")}\n<AppendedData encoding="raw">\n_'
    ).encode()


def _compressed(values: Floats) -> list[bytes]:
    """VTK's header, followed by the compressed blocks.

    The header holds the number of blocks, their raw size, the raw size of the last one if it is
    shorter, and the compressed size of each.
    """
    raw = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)
    blocks = [zlib.compress(raw[at : at + _BLOCK].data, 1) for at in range(0, raw.size, _BLOCK)]
    header = np.array([len(blocks), _BLOCK, raw.size % _BLOCK, *map(len, blocks)], "<u8")
    return [header.tobytes(), *blocks]
