"""Read a mesh file of any format as a box of simplices, each of which is in one phase."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...base.arrays import Ints
from ...base.errors import InputError
from ...base.memory import require_memory
from ...case.formats import format_of
from ...case.solid import Phase
from ..simplices import Simplices
from ..stated import Stated
from .box import ON_FACE, fill_box
from .cells import Cells, Group, damaged, require_nodes, simplices
from .groups import choose_phases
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
    stated: Stated  # with the rotations of `groups`
    materials: Mapping[str, str]  # the table's entry for a label, if that is one grain of it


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
    require_nodes(found.points, blocks)
    points = np.pad(np.asarray(found.points, float), [(0, 0), (0, 3 - found.points.shape[1])])
    cells, parents, notes = simplices(blocks, points)
    used = Simplices.of_used(points, cells.astype(np.int64))
    if not len(cells):
        raise damaged("its cells have no volume")
    extent = np.ptp(used.points, axis=0)
    if dimension == 2 and extent[2] > ON_FACE[1] * extent.max():
        raise InputError(
            "it has only surfaces, and they are not in the x-y plane. "
            "A 3D sample needs meshed volumes, each in a Physical Volume"
        )
    phases = choose_phases(replace(found, blocks=blocks), table)
    present, labels = np.unique(phases.labels[parents], return_inverse=True)
    mesh, origin = fill_box(used.points[:, :dimension], used.cells, is_period=is_period)
    if is_period:
        mesh, parents = with_matching_faces(mesh)
        labels = labels[parents]
    return TaggedMesh(
        mesh=mesh,
        extent=tuple(mesh.points.max(axis=0).tolist()),
        origin=tuple(origin.tolist()),
        labels=labels,
        groups=[phases.groups[i] for i in present],
        notes=(*found.notes, *found.stated.unused, *notes),
        stated=replace(found.stated, rotations=phases.rotations or None),
        materials=phases.materials,
    )
