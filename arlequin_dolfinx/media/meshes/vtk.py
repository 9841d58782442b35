"""VTK's unstructured grids: .vtu, .pvtu and the legacy .vtk. They open without VTK.

meshio's readers keep only the last piece, and know neither voxel cells nor the newer versions.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.arrays import Ints
from ...base.errors import InputError
from .cells import Block, Cells, damaged, unsupported
from .grids import TO_SIMPLICES, Grid, by_shape, cells_of
from .vtk_legacy import read_legacy
from .vtk_xml import Piece, read_pieces

# VTK's numbers for the cell types, by dimension and number of corners. The corners come first in
# the quadratic and the Lagrange cells too.
_SHAPES = {
    (2, 3): (5, 22, 34, 69),
    (2, 4): (8, 9, 23, 28, 30, 70),
    (3, 4): (10, 24, 71),
    (3, 5): (14, 27, 74),
    (3, 6): (13, 26, 31, 32, 73),
    (3, 8): (11, 12, 25, 29, 33, 72),
}
_TYPES = {kind: shape for shape, kinds in _SHAPES.items() for kind in kinds}
_POINTS_AND_LINES = (0, 1, 2, 3, 4, 21, 35, 68, 75)
_POLYGON, _PIXEL, _VOXEL = 7, 8, 11
# Bits of vtkGhostType: a cell that another piece owns, and one that is refined or hidden.
_DUPLICATE, _ABSENT = 1, 8 | 32


def read_vtk(path: Path, dataset: str | None = None) -> Cells:
    notes: list[str] = []
    content = path.read_bytes()
    is_legacy = content.startswith(b"# vtk")
    pieces = [read_legacy(content)] if is_legacy else read_pieces(content, path, notes)
    if is_legacy and not pieces[0].arrays:
        raise InputError(
            "it has no array on its cells, so it was cut short or saved without its phases. Save "
            "them as an array of whole numbers"
        )
    unused = [x for piece in pieces for x in piece.unused]
    if len(pieces) == 1 and (_ghosts(pieces[0]) & _DUPLICATE).any():
        unused.append("it has ghost cells, so it is one piece of a larger mesh: give the .pvtu")
    names = {key: name for piece in pieces for key, name in piece.names.items()}
    found = cells_of([*map(_grid, pieces)], path, dataset, names=names, units=None, unused=unused)
    return replace(found, notes=tuple(dict.fromkeys(notes)))


def _grid(piece: Piece) -> Grid:
    ends = piece.ends.astype(np.int64)
    if any(len(x) != len(piece.kinds) for x in (ends, *piece.arrays.values())):
        raise damaged("an array does not have one entry for each cell")
    sizes, is_own = np.diff(ends, prepend=0), _ghosts(piece) & (_DUPLICATE | _ABSENT) == 0
    blocks, unknown = [], {}
    for kind, nodes, rows in by_shape(piece.kinds, ends - sizes, sizes, piece.nodes):
        if kind in _POINTS_AND_LINES:
            continue
        count = nodes.shape[1]
        shape = (2, count) if kind == _POLYGON and count in (3, 4) else _TYPES.get(kind)
        if shape is None:
            unknown[kind] = "polygons" if kind == _POLYGON else f"cells of VTK's type {kind}"
            continue
        if count < shape[1]:
            raise damaged(f"a cell of the type {kind} has {count} nodes")
        if kind in (_PIXEL, _VOXEL):
            nodes = nodes[:, [0, 1, 3, 2, 4, 5, 7, 6][: shape[1]]]
        blocks.append((Block(shape[0], shape[1], nodes[is_own[rows]], {}), rows[is_own[rows]]))
    if unknown:
        raise unsupported(f"a mesh of {' and '.join(unknown.values())}", TO_SIMPLICES)
    return Grid(piece.points, blocks, piece.arrays)


def _ghosts(piece: Piece) -> Ints:
    """Return each cell's vtkGhostType. Before version 7, VTK wrote vtkGhostLevels instead."""
    if "vtkGhostType" in piece.arrays:
        return piece.arrays["vtkGhostType"][:, 0].astype(int)
    if "vtkGhostLevels" in piece.arrays:
        return _DUPLICATE * (piece.arrays["vtkGhostLevels"][:, 0] > 0)
    return np.zeros(len(piece.kinds), int)
