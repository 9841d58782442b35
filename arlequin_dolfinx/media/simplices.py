"""A mesh of triangles or tetrahedra, and its geometry."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints

MOST_STEPS = 200  # of a walk from cell to cell, which among very flat ones might go in a circle


@dataclass(frozen=True)
class Simplices:
    """Triangles or tetrahedra that fill the box [0, extent], except for any holes.

    A period may be a parallelepiped. Its `points` then still fill a box, and `in_space` shears them
    to their true places. That keeps every volume, but not the lengths, areas and angles.
    """

    points: Floats  # (nodes, d)
    cells: Ints  # (cells, d + 1)
    holes: float = 0.0  # the volume fraction of the box that has no cells
    is_open: bool = False  # whether a hole reaches a face of the box
    is_divided: bool = False  # whether its outer cells were divided, so that opposite faces match
    shear: Floats | None = None  # whose rows run along the lattice vectors

    @classmethod
    def of_used(cls, points: Floats, cells: Ints) -> Self:
        """Build a mesh without the nodes that belong to no cell."""
        used = np.bincount(cells.ravel(), minlength=len(points)) > 0
        return cls(points[used], (np.cumsum(used) - 1)[cells])

    def in_space(self, points: Floats) -> Floats:
        return points if self.shear is None else points @ self.shear

    def volumes(self) -> Floats:
        edges = self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]
        return np.abs(np.linalg.det(edges)) / (2 if edges.shape[1] == 2 else 6)

    def facets(self) -> tuple[Ints, Ints]:
        """Return the nodes (facets, d) and the cell of each facet. Shared ones are adjacent."""
        d = self.points.shape[1]
        facets = np.sort(self.cells, axis=1)[:, list(combinations(range(d + 1), d))].reshape(-1, d)
        order = np.lexsort(facets.T)
        return facets[order], order // (d + 1)

    def lone_facets(self) -> tuple[Ints, Ints]:
        """Return the facets that belong to only one cell, and those cells."""
        facets, owners = self.facets()
        differs = np.diff(facets, axis=0, prepend=-1, append=-1).any(axis=1)
        lone = differs[:-1] & differs[1:]
        return facets[lone], owners[lone]

    def inner_boundary(self) -> tuple[Ints, Ints]:
        """Return the facets that bound holes, and their cells."""
        facets, owners = self.lone_facets()
        centres = self.points[facets].mean(axis=1) / self.points.max(axis=0)
        is_inner = abs(centres - 0.5).max(axis=1) < 0.5 - 1e-9
        return facets[is_inner], owners[is_inner]

    def shadows(self, facets: Ints) -> Floats:
        """Return the facets' projected areas, relative to the box's faces, as (facets, d)."""
        corners = self.points[facets] / self.points.max(axis=0)
        edges, d = corners[:, 1:] - corners[:, :1], facets.shape[1]
        areas = [abs(np.linalg.det(np.delete(edges, i, axis=2))) for i in range(d)]
        return np.transpose(areas) / (d - 1)

    def locate(self, points: Floats) -> Ints:
        """Return the cell that holds each point, or −1 for a point in a hole.

        From each of the cells with the nearest centres in turn, walk towards the point, until it is
        found or the mesh ends.
        """
        from scipy.spatial import KDTree

        flat, corners = points.reshape(-1, points.shape[-1]), self.points[self.cells]
        inverses, beyond = np.linalg.inv(corners[:, 1:] - corners[:, :1]), self._neighbours()
        tree, found = KDTree(corners.mean(axis=1)), np.full(len(flat), -1)
        for rank in (n for n in (1, 4, 32) if n <= len(corners)):
            lost = np.flatnonzero(found < 0)
            cells = tree.query(flat[lost], k=[rank])[1][:, 0]
            for _ in range(MOST_STEPS):
                weights = np.einsum("pi,pij->pj", flat[lost] - corners[cells, 0], inverses[cells])
                weights = np.column_stack([1 - weights.sum(axis=1), weights])
                is_inside = weights.min(axis=1) >= -1e-9
                found[lost[is_inside]] = cells[is_inside]
                cells = np.where(is_inside, -1, beyond[cells, weights.argmin(axis=1)])
                lost, cells = lost[cells >= 0], cells[cells >= 0]
        return found.reshape(points.shape[:-1])

    def _neighbours(self) -> Ints:
        """The cell beyond the facet that is opposite each corner, or −1: (cells, d + 1)."""
        facets, owners = self.facets()
        found, twins = (
            np.full(self.cells.shape, -1),
            np.flatnonzero(~np.diff(facets, axis=0).any(1)),
        )
        for own, other in ((twins, twins + 1), (twins + 1, twins)):
            cells = self.cells[owners[own]]
            opposite = cells.sum(axis=1) - facets[own].sum(axis=1)
            found[owners[own], (cells == opposite[:, None]).argmax(axis=1)] = owners[other]
        return found
