"""Check that the cells of a user's mesh conform, and fill a box except for holes."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats, Ints, Mask
from ...base.errors import InputError
from ...base.graphs import components
from ..simplices import Simplices
from .lattice import shear_of

# The least and the greatest distance, relative to the edge length, within which a node counts as on
# a face. Coordinates are often saved in single precision, or with few digits.
ON_FACE = (1e-6, 1e-4)
# The least fraction of each face that cells must cover, relative to their volume fraction.
LEAST_COVER = 0.2
# If cells are missing only within this fraction of the edge length from the faces, the mesh has
# an irregular outline and no holes.
RIM = 0.1


class _NoBoxError(InputError):
    """The outline of the cells is not that of a box."""


def fill_box(points: Floats, cells: Ints, *, is_period: bool = False) -> tuple[Simplices, Floats]:
    """Move the cells into [0, extent], with the outer nodes exactly on the faces of that box.

    `points` is (nodes, d), and every node is used. A period may also be a parallelepiped. The
    second result is where the lower corner of the box was, before any shear.
    """
    try:
        return _in_box(points, cells, np.eye(points.shape[1])), points.min(axis=0)
    except _NoBoxError:
        if not is_period or (shear := shear_of(Simplices(points, cells), ON_FACE[1])) is None:
            raise
    points = points @ np.linalg.inv(shear)
    return replace(_in_box(points, cells, shear), shear=shear), points.min(axis=0)


def _in_box(points: Floats, cells: Ints, shear: Floats) -> Simplices:
    origin, extent = points.min(axis=0), np.ptp(points, axis=0)
    points, sizes = points - origin, np.ptp(points[cells], axis=1)
    slack = np.clip(0.05 * sizes.min(axis=0), *np.outer(ON_FACE, extent))
    touches = np.hstack([points <= slack, points >= extent - slack])
    low, high = np.hsplit(touches, 2)
    mesh = Simplices(np.where(low, 0.0, np.where(high, extent, points)), cells)

    def near(nodes: Ints) -> str:
        place = (origin + points[nodes].mean(axis=0)) @ shear
        return "near ({})".format(", ".join(f"{x:.4g}" for x in place))

    volumes = mesh.volumes()
    flat = volumes <= 1e-13 * sizes.max(axis=1) ** len(extent)
    if flat.any():
        raise InputError(f"a cell {near(cells[flat.argmax()])} has no volume")

    filled = volumes.sum() / extent.prod()
    facets, owners = mesh.lone_facets()
    on_face = touches[facets].all(axis=1)
    inner = ~on_face.any(axis=1)
    if not inner.any():
        if abs(filled - 1) > 1e-9:
            raise InputError(f"cells overlap: together they fill {100 * filled:.7g}% of the box")
        return mesh
    seams = _seams(mesh, facets[inner], owners[inner])
    if filled > 1 - 1e-9 or seams.any():
        raise InputError(
            f"cells {near(facets[inner][seams.argmax()])} touch but share no nodes, so no flux "
            "would pass between them. Join the geometry of the phases, which gmsh does with "
            "BooleanFragments or Coherence, and mesh again"
        )
    covers = (np.tile(mesh.shadows(facets), 2) * on_face).sum(axis=0)
    depths = 0.5 - abs(mesh.points[facets[inner]] / extent - 0.5).max(axis=2)
    if covers.min() < LEAST_COVER * filled or depths.max() < RIM:
        raise _NoBoxError(
            f"its outline is not a box with edges along the axes: the cells fill {100 * filled:.4g}"
            f"% of one, and cover {100 * covers.min():.3g}% of one of its faces. Cut a box out of "
            "the material. With --periodic, the outline may be any parallelepiped"
        )
    return replace(mesh, holes=1 - filled, is_open=bool(covers.min() < 1 - 1e-9))


def _seams(mesh: Simplices, facets: Ints, owners: Ints) -> Mask:
    """For each unshared facet, tell whether cells lie beyond it, so that it bounds no hole.

    Where a curve was meshed twice, the two copies lie slightly apart and belong to disconnected
    parts of the mesh.
    """
    starts = np.repeat(mesh.cells[:, 0], mesh.cells.shape[1])
    pieces = components(np.array([starts, mesh.cells.ravel()]), len(mesh.points))[mesh.cells[:, 0]]
    centres = mesh.points[facets].mean(axis=1)
    outwards = centres - mesh.points[mesh.cells[owners]].mean(axis=1)
    close, far = mesh.locate(centres + np.multiply.outer([1e-3, 0.5], outwards))
    return (close >= 0) | ((far >= 0) & (pieces[far] != pieces[owners]))
