"""Fine meshes that conform to curved phases: a user's own, and arrays of inclusions."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product
from math import ceil, cos, radians, sin
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ..sample import Simplices
from .gmsh_box import fill_box
from .gmsh_cells import Nodes, simplices
from .gmsh_files import load
from .gmsh_session import gmsh_model
from .gmsh_tile import TOLERANCE, Cuts, Tile, mesh_tile

MATRIX, INCLUSION = 1, 2
_MOST_CELLS = 50e6


@dataclass(frozen=True)
class TaggedMesh:
    """A box of cells, each in one physical group."""

    mesh: Simplices  # in [0, extent], with no unused node
    extent: tuple[float, ...]
    origin: tuple[float, ...]  # where the box's lower corner was
    tags: Ints  # the group's number, for each cell
    names: dict[int, str]  # of the groups that have a name


def read_mesh(path: str | Path, *, fine_size: float | None) -> TaggedMesh:
    """Read a .msh, or mesh a .geo, of a box in 2D or 3D, in any unit of length.

    `fine_size` caps the cell size of a .geo, in units in which the mean of the
    box's sides is 4. A .msh is taken as it is.
    """
    path = Path(path)
    try:
        with gmsh_model("sample") as gmsh:
            load(gmsh, path)
            if path.suffix.lower() == ".geo":
                _generate(gmsh, fine_size)
            return _extract(gmsh)
    except InputError as error:
        raise InputError(f"{path}: {error}.") from None


def mesh_inclusions(
    *,
    epsilon: float,
    semi_axes: tuple[float, float],
    angle: float,
    fine_size: float,
    lines: Floats,
) -> TaggedMesh:
    """Mesh (−2, 2)² with an ellipse at the centre of each square of side `epsilon`.

    The squares start at (−2, −2). The semi-axes are lengths, as `epsilon` is, and the first is
    `angle` degrees anticlockwise from x. No triangle crosses x = l or y = l for l in `lines`.
    The polygons have the ellipses' areas. Opposite sides match if `epsilon` divides 4.
    """
    c, s = cos(radians(angle)), sin(radians(angle))
    shape = np.array([[c, -s], [s, c]]) * semi_axes / epsilon
    if min(semi_axes) < 1e-3 * epsilon:
        raise InputError("An inclusion's semi-axes must be at least 1/1000 of epsilon.")
    if np.hypot(*shape.T).max() > 0.5 - 2 * TOLERANCE:
        raise InputError("Inclusions that reach the sides of their square cannot be meshed.")
    size = min(fine_size / epsilon, 1 / 4)
    _check_count(2.3 * (max(4 / epsilon, 1) / min(size, 1 / 8)) ** 2)

    @cache
    def tile(*cuts: Cuts) -> Tile:
        return mesh_tile(shape, (cuts[0], cuts[1]), size=size)

    points, cells, inside, offset = [], [], [], 0
    for strips in product(_strips(epsilon, np.asarray(lines) + 2.0), repeat=2):
        piece = tile(*(cuts for cuts, _ in strips))
        # Interpolation puts the nodes exactly on the lines, and on their twins next door.
        x = np.column_stack(
            [np.interp(t, *s) for t, s in zip(piece.mesh.points.T, strips, strict=True)]
        )
        in_box = (x <= 4).all(axis=1)[piece.mesh.cells].all(axis=1)
        points.append(x)
        cells.append(piece.mesh.cells[in_box] + offset)
        inside.append(piece.inside[in_box])
        offset += len(x)
    places, merged = np.unique(np.concatenate(points) @ [1, 1j], return_inverse=True)
    mesh = _used(np.column_stack([places.real, places.imag]), merged[np.concatenate(cells)])
    tags = np.where(np.concatenate(inside), INCLUSION, MATRIX)
    return TaggedMesh(
        mesh, (4.0, 4.0), (-2.0, -2.0), tags, {MATRIX: "matrix", INCLUSION: "inclusion"}
    )


def _strips(epsilon: float, lines: Floats) -> list[tuple[Cuts, Floats]]:
    """For each column of squares from 0 to 4, its cuts: within the square, and in the box."""
    lines = np.union1d(lines.clip(0, 4), [0.0, 4.0])
    gap = 2 * TOLERANCE * epsilon
    lines = lines[np.diff(lines, append=np.inf) > gap]
    borders = epsilon * np.arange(ceil((4 - gap) / epsilon) + 1.0)
    nearest = lines[np.abs(borders[:, None] - lines).argmin(axis=1)]
    borders = np.where(np.abs(nearest - borders) <= gap, nearest, borders)
    strips = []
    for start, end in pairwise(borders):
        places = np.array([start, *lines[(start < lines) & (lines < end)], end])
        strips.append((tuple(np.round((places - start) / (end - start), 12).tolist()), places))
    return strips


def _generate(gmsh: Any, fine_size: float | None) -> None:
    """Mesh the geometry that a script has left, unless the script did so itself."""
    dimension = gmsh.model.getDimension()
    if dimension < 2:
        raise InputError("it defines no surface and no volume")
    if fine_size is None and len(gmsh.model.mesh.getElementTypes(dimension)):
        return
    option = gmsh.option
    option.setNumber("Mesh.ElementOrder", 1)
    for d in (1, 2, 3):  # threads would give each rank another mesh
        option.setNumber(f"Mesh.MaxNumThreads{d}D", 1)
    if fine_size is not None:
        _check_count((2.3, 4.6)[dimension - 2] * (4 / fine_size) ** dimension)
    try:
        if fine_size is not None:
            size = fine_size / 4 * _mean_side(gmsh, dimension)
            # gmsh applies the factor after the limits.
            size /= option.getNumber("Mesh.MeshSizeFactor")
            for limit in ("Mesh.MeshSizeMin", "Mesh.MeshSizeMax"):
                option.setNumber(limit, min(option.getNumber(limit), size))
        gmsh.model.mesh.clear()
        gmsh.model.mesh.generate(dimension)
    except Exception as error:  # gmsh raises nothing more specific
        raise InputError(f"gmsh cannot mesh it: {error}") from None


def _mean_side(gmsh: Any, dimension: int) -> float:
    """From the ends of the curves: gmsh's own bounding box is padded and counts stray points."""
    ends = gmsh.model.getBoundary(gmsh.model.getEntities(dimension), False, False, True)
    corners = np.array([gmsh.model.getValue(0, tag, []) for _, tag in ends]).reshape(-1, 3)
    sides = np.ptp(corners, axis=0)[:dimension]
    if sides.min() <= 1e-6 * sides.max():
        raise InputError("it is not a box with sides along the axes")
    return float(sides.mean())


def _extract(gmsh: Any) -> TaggedMesh:
    dimension = next((d for d in (3, 2) if len(gmsh.model.mesh.getElementTypes(d))), None)
    if dimension is None:
        raise InputError(
            "it has no 2D or 3D cells. Mesh it, with each phase in a Physical Surface or Volume"
        )
    nodes = Nodes(gmsh)
    blocks, tags, names = [], [], {}
    for _, entity in gmsh.model.getEntities(dimension):
        cells = simplices(gmsh, nodes, dimension, entity)
        if len(cells):
            tag = _group(gmsh, dimension, entity)
            blocks.append(cells)
            tags.append(np.full(len(cells), tag))
            names[tag] = gmsh.model.getPhysicalName(dimension, tag)
    used = _used(nodes.points, np.concatenate(blocks))
    if not np.isfinite(used.points).all():
        raise InputError("a node's coordinates are not finite")
    sides = np.ptp(used.points, axis=0)
    if dimension == 2 and sides[2] > 1e-6 * sides.max():
        raise InputError(
            "it has only surfaces, and they are not in the x-y plane. "
            "A 3D sample needs meshed volumes, each in a Physical Volume"
        )
    points = used.points[:, :dimension]
    return TaggedMesh(
        mesh=fill_box(points, used.cells),
        extent=tuple(sides[:dimension].tolist()),
        origin=tuple(points.min(axis=0).tolist()),
        tags=np.concatenate(tags),
        names={tag: name for tag, name in sorted(names.items()) if name},
    )


def _group(gmsh: Any, dimension: int, entity: int) -> int:
    """The one physical group of an entity."""
    groups = sorted(
        {abs(int(tag)) for tag in gmsh.model.getPhysicalGroupsForEntity(dimension, entity)}
    )
    kind = "Surface" if dimension == 2 else "Volume"
    if not groups:
        raise InputError(
            f"the cells of {kind} {entity} are untagged. Put each phase in a Physical {kind} "
            "(and in format 2.2, save without Mesh.SaveAll, which drops the groups)"
        )
    if len(groups) > 1:
        listed = " and ".join(gmsh.model.getPhysicalName(dimension, g) or str(g) for g in groups)
        raise InputError(
            f"{kind} {entity} is in the physical groups {listed}, but a cell has only one phase"
            + (". In a converted mesh, give each phase its own entity tag" if entity == 0 else "")
        )
    return groups[0]


def _used(points: Floats, cells: Ints) -> Simplices:
    used = np.bincount(cells.ravel(), minlength=len(points)) > 0
    return Simplices(points[used], (np.cumsum(used) - 1)[cells])


def _check_count(cells: float) -> None:
    if cells > _MOST_CELLS:
        raise InputError(
            f"the mesh would have about {cells:.1e} cells, and the limit is {_MOST_CELLS:.0e}: "
            "raise mesh.fine_size, or take a smaller sample"
        )
