"""Read a mesh file of any format as a box of simplices, each of which is in one phase."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Ints
from ...base.errors import InputError
from ...base.memory import require_memory
from ...case.formats import format_of
from ...case.solid import Phase
from ..phases import Found
from ..simplices import Simplices
from ..stated import Stated
from .box import ON_FACE, fill_box
from .cells import Block, Cells, Group, simplices
from .periods import with_matching_faces

BYTES_PER_CELL = 500  # the memory needed while a reader holds the mesh


@dataclass(frozen=True)
class TaggedMesh:
    mesh: Simplices  # in [0, extent], with no unused node
    extent: tuple[float, ...]
    origin: tuple[float, ...]  # where the box's lower corner was
    labels: Ints  # for each cell, its index in `groups`
    groups: list[Group]
    notes: tuple[str, ...]
    stated: Stated


def read_mesh(
    path: Path,
    table: Mapping[str, Phase],
    *,
    fine_size: float | None = None,
    dataset: str | None = None,
    is_period: bool = False,
) -> TaggedMesh:
    """Read the mesh of a box in 2D or 3D.

    Parameters
    ----------
    path : Path
        A file in one of the mesh formats of `case.formats`, in any unit of length.
    table : mapping
        The user's phases. If a cell is in several groups, the one that is in this table counts.
    fine_size : float, optional
        For a .geo file: the greatest cell size, in units in which the mean edge length is 4.
    dataset : str, optional
        The array of tags to read from a file that has several.
    is_period : bool, default False
        Whether the mesh is a period, which may be a parallelepiped.

    Returns
    -------
    TaggedMesh
        Linear triangles or tetrahedra, moved to [0, extent], with the group of each.

    Raises
    ------
    InputError
        If the file cannot be read, or its cells are untagged or do not fill a box.
    """
    form = format_of(path, "mesh")
    if fine_size and ".geo" not in form.suffixes:
        raise InputError(f"mesh.fine_size is for a .geo file, and cannot change {path}")
    require_memory(path.stat().st_size * BYTES_PER_CELL / 40, f"the mesh {path}")
    try:
        options = {"fine_size": fine_size} if fine_size else {}
        return _tagged(form.read(path, dataset=dataset, **options), table, is_period)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}.") from None


def _tagged(found: Cells, table: Mapping[str, Phase], is_period: bool) -> TaggedMesh:
    dimension = max((x.dimension for x in found.blocks if len(x.nodes)), default=0)
    blocks = [x for x in found.blocks if x.dimension == dimension and len(x.nodes)]
    if not blocks:
        raise InputError(
            "it has no 2D or 3D cells. Mesh it, with each phase in a Physical Surface or Volume"
        )
    if any(x.nodes.min() < 0 or x.nodes.max() >= len(found.points) for x in blocks):
        raise InputError("a cell has a node that is not defined")
    points = np.pad(np.asarray(found.points, float), [(0, 0), (0, 3 - found.points.shape[1])])
    cells, parents, notes = simplices(blocks, points)
    used = Simplices.of_used(points, cells.astype(np.int64))
    if not len(cells) or not np.isfinite(used.points).all():
        raise InputError("its cells have no volume, or a node's coordinates are not finite")
    extent = np.ptp(used.points, axis=0)
    if dimension == 2 and extent[2] > ON_FACE[1] * extent.max():
        raise InputError(
            "it has only surfaces, and they are not in the x-y plane. "
            "A 3D sample needs meshed volumes, each in a Physical Volume"
        )
    groups, labels = _phases(blocks, table)
    present, labels = np.unique(labels[parents], return_inverse=True)
    mesh, origin = fill_box(used.points[:, :dimension], used.cells, is_period=is_period)
    if is_period:
        mesh, parents = with_matching_faces(mesh)
        labels = labels[parents]
    return TaggedMesh(
        mesh=mesh,
        extent=tuple(mesh.points.max(axis=0).tolist()),
        origin=tuple(origin.tolist()),
        labels=labels,
        groups=[groups[i] for i in present],
        notes=(*found.notes, *found.stated.unused, *notes),
        stated=found.stated,
    )


def _phases(blocks: list[Block], table: Mapping[str, Phase]) -> tuple[list[Group], Ints]:
    """Assign each cell to its group that has a value in the table, or else to its smallest."""
    starts = np.cumsum([0, *(len(block.nodes) for block in blocks)])
    parts: dict[Group, list[Ints]] = {}
    for block, start in zip(blocks, starts, strict=False):
        for group, cells in block.groups.items():
            parts.setdefault(group, []).append(start + cells)
    members = {group: np.concatenate(x) for group, x in parts.items()}
    members = members or {Group("", 0): np.arange(starts[-1])}
    groups = sorted(members, key=lambda group: group.number or 0)
    cells_of = [members[group] for group in groups]
    # A number that is another group's name means that group.
    names = {group.name for group in groups}
    groups = [x._replace(number=None) if x.name and str(x.number) in names else x for x in groups]
    keys = [Found(str(x), 0, number=x.alias).key_in(table) for x in groups]
    labels = np.full(starts[-1], -1)
    # Assign the groups in rising priority, so that each overwrites those before it. Of two with the
    # same priority, the later one wins.
    for i in sorted(range(len(groups)), key=lambda i: (keys[i] is not None, -len(cells_of[i]))):
        for j in set(labels[cells_of[i]].tolist()) - {-1}:
            if keys[j] is not None and table[str(keys[i])] != table[str(keys[j])]:
                raise InputError(
                    f"some cells are in both {groups[j]} and {groups[i]}, but a cell has only one "
                    "phase: give a conductivity to one of the two"
                )
        labels[cells_of[i]] = i
    if labels.min() < 0:
        raise InputError(f"{np.count_nonzero(labels < 0)} of its cells are untagged")
    return groups, labels
