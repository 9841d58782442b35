"""A mesh of triangles or tetrahedra, and its geometry."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints


@dataclass(frozen=True)
class Simplices:
    """Triangles or tetrahedra that fill the box [0, extent], except for any holes."""

    points: Floats  # (nodes, d)
    cells: Ints  # (cells, d + 1)
    holes: float = 0.0  # the volume fraction of the box that has no cells
    is_open: bool = False  # whether a hole reaches a face of the box

    @classmethod
    def of_used(cls, points: Floats, cells: Ints) -> Self:
        """Build a mesh without the nodes that belong to no cell."""
        used = np.bincount(cells.ravel(), minlength=len(points)) > 0
        return cls(points[used], (np.cumsum(used) - 1)[cells])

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

        Among the cells with the nearest centres, take the one whose least barycentric coordinate is
        greatest.
        """
        from scipy.spatial import KDTree

        flat, corners = points.reshape(-1, points.shape[-1]), self.points[self.cells]
        inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
        tree = KDTree(corners.mean(axis=1))
        found, lost = np.zeros(len(flat), dtype=int), np.arange(len(flat))
        for count in (1, 4, 32):
            _, near = tree.query(flat[lost], k=range(1, min(count, len(corners)) + 1))
            least = np.empty(near.shape)
            for column, cells in enumerate(near.T):
                weights = np.einsum("pi,pij->pj", flat[lost] - corners[cells, 0], inverses[cells])
                least[:, column] = np.minimum(weights.min(axis=1), 1 - weights.sum(axis=1))
            found[lost] = near[np.arange(len(lost)), least.argmax(axis=1)]
            lost = lost[least.max(axis=1) < -1e-9]
        found[lost] = -1
        return found.reshape(points.shape[:-1])
