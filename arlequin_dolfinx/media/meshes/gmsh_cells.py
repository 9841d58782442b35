"""The mesh of a gmsh model as linear triangles or tetrahedra."""

from typing import Any

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import InputError

# By the number of corners, in gmsh's numbering: a pyramid, a prism, a hexahedron.
_FACES: dict[int, list[tuple[int, ...]]] = {
    5: [(0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    6: [(0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    8: [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
_STRAIGHT = 1e-4  # relative to a cell's size


class Nodes:
    """The nodes of the current model, by gmsh's numbers, which may have gaps."""

    def __init__(self, gmsh: Any) -> None:
        numbers, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
        order = np.argsort(numbers)
        self.numbers: Ints = numbers[order]
        self.points: Floats = coordinates.reshape(-1, 3)[order]


def simplices(gmsh: Any, nodes: Nodes, dimension: int, entity: int) -> Ints:
    """The cells of one entity, (cells, dimension + 1), as rows of `nodes.points`."""
    blocks = [np.empty((0, dimension + 1), dtype=np.int64)]
    kinds, _, connectivity = gmsh.model.mesh.getElements(dimension, entity)
    for kind, numbers in zip(kinds, connectivity, strict=True):
        cells = _corners(gmsh, kind, np.searchsorted(nodes.numbers, numbers), nodes.points)
        if cells.shape[1] > dimension + 1:
            split = _split_quadrilaterals if dimension == 2 else _split_solids
            cells = split(cells, nodes.points)
        blocks.append(cells)
    return np.concatenate(blocks)


def _corners(gmsh: Any, kind: int, nodes: Ints, points: Floats) -> Ints:
    """Drop the nodes of higher order, provided that they lie where the corners put them."""
    name, dimension, _, count, local, corners = gmsh.model.mesh.getElementProperties(kind)
    cells = nodes.reshape(-1, count)
    if count > corners:
        local = np.pad(local.reshape(count, dimension), [(0, 0), (0, 3 - dimension)])
        weights = gmsh.model.mesh.getBasisFunctions(kind, local.ravel(), "Lagrange1")[1]
        x = points[cells]
        offsets = np.abs(weights.reshape(count, corners) @ x[:, :corners] - x).max(axis=(1, 2))
        if np.any(offsets > _STRAIGHT * np.ptp(x, axis=1).max(axis=1)):
            raise InputError(
                f"it has curved cells ({name}), and straightening them would change the phases. "
                "Mesh it with Mesh.ElementOrder = 1"
            )
    return cells[:, :corners]


def _split_quadrilaterals(cells: Ints, points: Floats) -> Ints:
    """Cut through the widest angle, which also suits a cell that is not convex."""
    x = points[cells]
    spans = np.cross(np.roll(x, -1, axis=1) - x, np.roll(x, 1, axis=1) - x)[..., 2]
    flattest = np.argmin(spans * spans.sum(axis=1, keepdims=True), axis=1)
    cells = _start_at(cells, flattest)
    return np.concatenate([cells[:, [0, 1, 2]], cells[:, [0, 2, 3]]])


def _split_solids(cells: Ints, points: Floats) -> Ints:
    """Join each cell's lowest-numbered corner to the faces that do not hold it.

    A face is cut from its own lowest-numbered corner, so two neighbours cut it alike.
    """
    apex = cells.min(axis=1, keepdims=True)
    blocks = []
    for corners in _FACES[cells.shape[1]]:
        face = _start_at(cells[:, corners], cells[:, corners].argmin(axis=1))
        if len(corners) == 4:
            edges = points[face[:, 1:]] - points[face[:, :1]]
            if np.any(
                np.abs(np.linalg.det(edges)) > _STRAIGHT * np.abs(edges).max(axis=(1, 2)) ** 3
            ):
                raise InputError(
                    "it has cells with warped faces, which tetrahedra cannot fill exactly. "
                    "Mesh it with tetrahedra"
                )
        away = face[:, 0] != apex[:, 0]
        blocks += [
            np.hstack([apex, face[:, [0, i, i + 1]]])[away] for i in range(1, len(corners) - 1)
        ]
    return np.concatenate(blocks)


def _start_at(loops: Ints, first: Ints) -> Ints:
    count = loops.shape[1]
    return np.take_along_axis(loops, (first[:, None] + np.arange(count)) % count, axis=1)
