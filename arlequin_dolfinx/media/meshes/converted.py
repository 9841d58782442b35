"""Meshes that meshio reads: binary Medit files, and the .msh files that it writes itself."""

import io
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import numpy as np

from .cells import Block, Cells, unsupported
from .grids import TO_SIMPLICES, Grid, cells_of

# The number of corners, by meshio's name for the cell type without its digits.
_CORNERS = {"triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}


def read_old_msh(path: Path) -> Cells:
    import meshio

    with redirect_stderr(io.StringIO()):
        return from_meshio(meshio.gmsh.read(path), path)


def from_meshio(mesh: Any, path: Path) -> Cells:
    blocks, count = [], 0
    for block in mesh.cells:
        kind, rows = block.type.rstrip("0123456789"), count + np.arange(len(block))
        count += len(block)
        if kind in _CORNERS:
            blocks.append((Block(block.dim, _CORNERS[kind], np.asarray(block.data), {}), rows))
        elif block.dim > 1:
            raise unsupported(f"a mesh with cells of the type {block.type}", TO_SIMPLICES)
    arrays = {
        name: np.concatenate(x).reshape(count, -1) for name, x in mesh.cell_data.items() if count
    }
    names = {tuple(x): name for name, x in mesh.field_data.items() if np.shape(x) == (2,)}
    grid = Grid(mesh.points, blocks, arrays)
    return cells_of([grid], path, None, names=names, units=None, unused=())
