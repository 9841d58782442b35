"""The facets at which the cells of a mesh meet.

The cells are simplices, or boxes whose corners are in tensor-product order.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import InputError

NOT_PERIODIC = (
    "Periodic conditions need the same nodes on opposite faces of the mesh. Make the mesh "
    "periodic in gmsh, or use another method."
)


@dataclass(frozen=True)
class Joints:
    """Facets that two cells share. A corner is given by its index in `cells.ravel()`."""

    cells: Ints  # (2, joints)
    corners: Ints  # (2, joints, corners of a facet), in matching order for the two cells
    areas: Floats
    centres: Floats  # (joints, d), as seen from the first cell


def joints(points: Floats, cells: Ints) -> Joints:
    """Find the facets that two cells share."""
    corners, nodes = _facets(points, cells)
    twins = np.flatnonzero((nodes[1:] == nodes[:-1]).all(axis=1))
    return _joints(points, cells, np.array([corners[twins], corners[twins + 1]]))


def seam(points: Floats, cells: Ints, axes: Iterable[int]) -> Joints:
    """Pair the facets of the upper and the lower face across each of these periodic axes."""
    from scipy.spatial import KDTree

    corners, nodes = _facets(points, cells)
    t, pairs = (points - points.min(axis=0)) / np.ptp(points, axis=0), []
    for axis in axes:
        step = np.eye(points.shape[1])[axis]
        upper, lower = (np.flatnonzero((abs(t[nodes, axis] - x) < 1e-9).all(1)) for x in (1, 0))
        if len(upper) != len(lower):
            raise InputError(NOT_PERIODIC)
        high, low = t[nodes[upper]] - step, t[nodes[lower]]
        image = KDTree(low.mean(axis=1)).query(high.mean(axis=1))[1]
        distances = np.linalg.norm(high[:, :, None] - low[image, None], axis=-1)
        if distances.min(axis=2).max(initial=0) > 1e-7:
            raise InputError(NOT_PERIODIC)
        facing = np.take_along_axis(corners[lower[image]], distances.argmin(axis=2), 1)
        pairs.append([corners[upper], facing])
    return _joints(points, cells, np.concatenate(pairs, axis=1))


def areas(corners: Floats) -> Floats:
    """Return the areas of facets, from their corners in the shape (facets, corners, d).

    On a box's facet, the first corner must be followed by its neighbours.
    """
    d = corners.shape[2]
    edges = corners[:, 1:d] - corners[:, :1]
    spanned = np.sqrt(abs(np.linalg.det(edges @ edges.mT)))
    return spanned / (math.factorial(d - 1) if corners.shape[1] == d else 1)


def _facets(points: Floats, cells: Ints) -> tuple[Ints, Ints]:
    """Return the corners and the nodes of all facets, sorted so that shared ones are adjacent."""
    d, count = points.shape[1], cells.shape[1]
    if count == d + 1:
        local = np.array(list(combinations(range(count), d)))
    else:
        bits = np.array(list(np.ndindex((2,) * d))).T
        local = np.array([np.flatnonzero(x == end) for x in bits for end in (0, 1)])
    corners = (count * np.arange(len(cells))[:, None, None] + local).reshape(-1, local.shape[1])
    corners = np.take_along_axis(corners, np.argsort(cells.ravel()[corners], axis=1), 1)
    corners = corners[np.lexsort(cells.ravel()[corners].T)]
    return corners, cells.ravel()[corners]


def _joints(points: Floats, cells: Ints, corners: Ints) -> Joints:
    places = points[cells.ravel()[corners[0]]]
    return Joints(corners[..., 0] // cells.shape[1], corners, areas(places), places.mean(axis=1))
