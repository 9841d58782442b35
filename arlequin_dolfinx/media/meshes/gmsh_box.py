"""The check that a user's cells fill a box once, and meet face to face."""

from itertools import combinations

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ..sample import Simplices

_ON_SIDE = 1e-6  # relative to a side; coordinates are often saved in single precision


def fill_box(points: Floats, cells: Ints) -> Simplices:
    """The cells, moved into [0, extent] with the outer nodes exactly on its sides.

    `points` is (nodes, d), and every node is used.
    """
    origin, extent = points.min(axis=0), np.ptp(points, axis=0)
    points = points - origin
    sides = np.hstack([points <= _ON_SIDE * extent, points >= (1 - _ON_SIDE) * extent])
    low, high = np.hsplit(sides, 2)
    mesh = Simplices(np.where(low, 0.0, np.where(high, extent, points)), cells)

    def near(nodes: Ints) -> str:
        return "near ({})".format(
            ", ".join(f"{x:.4g}" for x in origin + points[nodes].mean(axis=0))
        )

    volumes = mesh.volumes()
    flat = volumes <= 1e-13 * np.ptp(points[cells], axis=1).max(axis=1) ** len(extent)
    if flat.any():
        raise InputError(f"a cell {near(cells[flat.argmax()])} has no volume")

    filled = volumes.sum() / extent.prod()
    facets, owners = _lone_facets(cells)
    inner = ~sides[facets].all(axis=1).any(axis=1)
    if inner.any():
        facet, owner = facets[inner][0], owners[inner][0]
        if filled > 1 - 1e-9 or _material_beyond(mesh, facet, owner):
            raise InputError(
                f"cells {near(facet)} touch but share no nodes, so no flux would pass between "
                "them. Join the phases with BooleanFragments or Coherence, and mesh again"
            )
        raise InputError(
            f"it is not a box with sides along the axes: the cells fill {100 * filled:.4g}% of "
            f"one, and end {near(facet)}. Mesh pores too, as a phase of their own. By default "
            "gmsh saves only cells that are in a physical group, so an untagged part leaves a hole"
        )
    if abs(filled - 1) > 1e-9:
        raise InputError(f"cells overlap: together they fill {100 * filled:.7g}% of the box")
    return mesh


def _lone_facets(cells: Ints) -> tuple[Ints, Ints]:
    """The facets that only one cell has, as (facets, d) nodes, and those cells."""
    d = cells.shape[1] - 1
    facets = np.sort(cells, axis=1)[:, list(combinations(range(d + 1), d))].reshape(-1, d)
    order = np.lexsort(facets.T)
    differs = np.diff(facets[order], axis=0, prepend=-1, append=-1).any(axis=1)
    lone = order[differs[:-1] & differs[1:]]
    return facets[lone], lone // (d + 1)


def _material_beyond(mesh: Simplices, facet: Ints, owner: Ints) -> bool:
    """Whether some cell lies just across a facet: a seam then, and not a hole."""
    centre = mesh.points[facet].mean(axis=0)
    probe = centre + (centre - mesh.points[mesh.cells[owner]].mean(axis=0)) / 2
    x = mesh.points[mesh.cells]
    weights = np.linalg.solve((x[:, 1:] - x[:, :1]).mT, (probe - x[:, 0])[..., None])[..., 0]
    return bool(np.any((weights.min(axis=1) > -1e-9) & (weights.sum(axis=1) < 1 + 1e-9)))
