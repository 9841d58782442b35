"""The facets at which the cells of a mesh meet.

The cells are simplices, or boxes whose corners are in tensor-product order.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..base.arrays import Floats, Ints

SAME = 5e-8  # two places are the same within this distance, relative to the edges of the box


@dataclass(frozen=True)
class Joints:
    """Facets that two cells share. A corner is given by its index in `cells.ravel()`."""

    cells: Ints  # (2, joints)
    corners: Ints  # (2, joints, corners of a facet), in matching order for the two cells
    areas: Floats
    centres: Floats  # (joints, d), as seen from the first cell


def joints(points: Floats, cells: Ints, shear: Floats | None = None) -> Joints:
    """Find the facets that two cells share. For the `shear`, see `Simplices`."""
    corners, nodes = _facets(points, cells)
    twins = np.flatnonzero((nodes[1:] == nodes[:-1]).all(axis=1))
    return _joints(points, cells, np.array([corners[twins], corners[twins + 1]]), shear)


def seam(points: Floats, cells: Ints, axes: Iterable[int], shear: Floats | None = None) -> Joints:
    """Pair the facets of the upper and the lower face across each of these periodic axes.

    A facet that has no image on the opposite face is left out.
    """
    return _joints(points, cells, _facing(points, cells, axes)[0], shear)


def has_matching_faces(points: Floats, cells: Ints) -> bool:
    """Whether every facet in a face of the box has its image in the opposite face."""
    pairs, count = _facing(points, cells, range(points.shape[1]))
    return 2 * pairs.shape[1] == count


def _facing(points: Floats, cells: Ints, axes: Iterable[int]) -> tuple[Ints, int]:
    """The corners of facing facets, as in `Joints`, and the count of all facets in those faces."""
    from scipy.spatial import KDTree

    t = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    outer = np.flatnonzero((abs(t - 0.5) > 0.5 - SAME).any(axis=1)[cells].sum(axis=1) > 1)
    corners, nodes = _facets(points, cells[outer])
    cell, corner = np.divmod(corners, cells.shape[1])
    corners = outer[cell] * cells.shape[1] + corner
    pairs, count = [], 0
    for axis in axes:
        step = np.eye(points.shape[1])[axis]
        upper, lower = (np.flatnonzero((abs(t[nodes, axis] - x) < SAME).all(1)) for x in (1, 0))
        count += len(upper) + len(lower)
        high, low = t[nodes[upper]] - step, t[nodes[lower]]
        image = KDTree(low.mean(axis=1)).query(high.mean(axis=1))[1]
        distances = np.linalg.norm(high[:, :, None] - low[image, None], axis=-1)
        facing = np.take_along_axis(corners[lower[image]], distances.argmin(axis=2), 1)
        is_image = distances.min(axis=2).max(axis=1) < SAME
        pairs.append(np.array([corners[upper][is_image], facing[is_image]]))
    return np.concatenate(pairs, axis=1), count


def areas(corners: Floats) -> Floats:
    """Return the areas of facets, from their corners in the shape (facets, corners, d).

    On a box's facet, the first corner must be followed by its neighbours.
    """
    d = corners.shape[2]
    edges = corners[:, 1:d] - corners[:, :1]
    spanned = np.linalg.norm(edges[:, 0] if d == 2 else np.cross(edges[:, 0], edges[:, 1]), axis=1)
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


def _joints(points: Floats, cells: Ints, corners: Ints, shear: Floats | None) -> Joints:
    places = points[cells.ravel()[corners[0]]]
    sizes = areas(places if shear is None else places @ shear)
    return Joints(corners[..., 0] // cells.shape[1], corners, sizes, places.mean(axis=1))
