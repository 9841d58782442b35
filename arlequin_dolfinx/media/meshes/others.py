"""Meshes that meshio reads: XDMF, Medit's, VTK's, and the .msh files that it writes itself."""

import io
import re
from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...base.errors import InputError
from ...base.hdf5 import load_h5py
from ..containers import choose, hdf5_sources, pointed_at, require_room
from .cells import Block, Cells, Group

# The dimension and the number of corners, by meshio's name for the cell type without its digits.
_TYPES = {
    "triangle": (2, 3),
    "quad": (2, 4),
    "pixel": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
    "voxel": (3, 8),
}
_OF_PHASES = ("gmsh:physical", "medit:ref", "CellEntityIds")


def read_vtk(path: Path, dataset: str | None = None) -> Cells:
    import meshio

    content = path.read_bytes()
    counts = re.findall(rb'(?:NumberOfPoints="|NumberOfCells="|\nPOINTS |\nCELLS )(\d+)', content)
    require_room([max(map(int, counts), default=0), 8], np.int64, str(path))
    is_legacy = content.startswith(b"# vtk")
    if not is_legacy and b"</VTKFile>" not in content[-100:]:
        raise InputError("the file is cut short")
    found = _cells(meshio.vtk.read if is_legacy else meshio.vtu.read, path, dataset)
    if is_legacy and not any(block.groups for block in found.blocks):
        raise InputError("it has no array of whole numbers on its cells, or is cut short")
    return found


def read_medit(path: Path) -> Cells:
    import meshio

    if path.suffix.casefold() != ".meshb" and not re.search(rb"End\s*\Z", path.read_bytes()[-99:]):
        raise InputError("the file is cut short: it lacks its End")
    return _cells(meshio.medit.read, path)


def read_old_msh(path: Path) -> Cells:
    import meshio

    return _cells(meshio.gmsh.read, path)


def read_xdmf(path: Path, dataset: str | None = None) -> Cells:
    h5py = load_h5py()
    from meshio.xdmf.main import XdmfReader

    root = ElementTree.parse(path).getroot()
    notes: list[str] = []
    for item in root.iter("DataItem"):
        require_room(list(map(int, item.get("Dimensions", "0").split())), np.int64, str(path))
        name, _, inner = (item.text or "").strip().partition(":")
        if item.get("Format") in ("HDF", "Binary"):
            file, outside = pointed_at(name, path)
            notes += outside
        if item.get("Format") == "Binary":  # meshio would look in the working folder.
            item.text = str(file)
        elif item.get("Format") == "HDF":
            with h5py.File(file, "r") as store:
                require_room(store[inner].shape, np.int64, str(file))
                notes += hdf5_sources(store[inner], path)
    dataset = _merge_grids(root, dataset, path)
    reader = XdmfReader(path)
    read = reader.read_xdmf2 if root.get("Version", "3")[0] == "2" else reader.read_xdmf3
    return replace(_cells(lambda _: read(root), path, dataset), notes=tuple(dict.fromkeys(notes)))


def _merge_grids(root: ElementTree.Element, dataset: str | None, path: Path) -> str | None:
    """Reduce the XDMF tree to one grid that has the points, the cells and the chosen tags.

    DOLFINx writes each set of tags as a separate grid, which refers to the first grid's points.
    """
    domain = root[0]
    first, *others = domain.findall("Grid")
    if not others:
        return dataset

    def topology(grid: ElementTree.Element, key: str) -> str:
        return next(x.get(key, "") for x in grid.iterfind("Topology"))

    kind, count = "TopologyType", "NumberOfElements"
    tagged = [x for x in others if x.find("Topology") is not None]
    grids = {x.get("Name", ""): x for x in tagged if topology(x, kind) == topology(first, kind)}
    shapes = {name: (int(topology(x, count)),) for name, x in grids.items()}
    chosen = grids[choose(shapes, dataset, path)] if grids else first
    if topology(chosen, count) != topology(first, count):
        raise InputError(f"{chosen.get('Name')} leaves some cells untagged")
    chosen[:] = [
        *first.findall("Geometry"),
        *(x for x in chosen if x.tag in ("Topology", "Attribute")),
    ]
    domain[:] = [chosen]
    return None


def _cells(read: Callable[[Path], Any], path: Path, dataset: str | None = None) -> Cells:
    with redirect_stderr(io.StringIO()) as complaints:
        mesh = read(path)
    if "cannot handle" in complaints.getvalue():
        raise InputError("it has cells of a type that cannot be read")
    tags = _tags(mesh, dataset, path)
    names = {tuple(x): name for name, x in mesh.field_data.items() if np.shape(x) == (2,)}
    blocks = []
    for i, block in enumerate(mesh.cells):
        kind = block.type.rstrip("0123456789")
        if kind in ("vertex", "line"):
            continue
        if kind not in _TYPES:
            raise InputError(f"it has cells of the type {block.type}, which cannot be used")
        (dimension, corners), nodes, groups = _TYPES[kind], np.asarray(block.data), {}
        if kind in ("pixel", "voxel"):
            nodes = nodes[:, [0, 1, 3, 2, 4, 5, 7, 6][:corners]]
        for tag in np.unique(tags[i]).astype(int).tolist() if tags else ():
            groups[Group(names.get((tag, dimension), ""), tag)] = np.flatnonzero(tags[i] == tag)
        blocks.append(Block(dimension, corners, nodes, groups))
    return Cells(mesh.points, blocks)


def _tags(mesh: Any, dataset: str | None, path: Path) -> list[Any]:
    """Return each block's tags, from the integer array on the cells, or [] if there is none."""
    whole = {
        name: parts
        for name, parts in mesh.cell_data.items()
        if all(x.size == len(x) and (x == np.round(x)).all() for x in parts)
    }
    if not mesh.cell_data and dataset is None:
        return []
    dataset = dataset or next((name for name in _OF_PHASES if name in whole), None)
    shapes = {name: (sum(map(len, parts)),) for name, parts in whole.items()}
    return whole[choose(shapes, dataset, path)]
