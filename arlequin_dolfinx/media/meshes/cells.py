"""What every reader of meshes returns, and its cells as linear triangles or tetrahedra."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints

# By the number of corners, as all formats number them: a pyramid, a prism, a hexahedron.
_FACES: dict[int, list[tuple[int, ...]]] = {
    5: [(0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    6: [(0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    8: [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
# Of a quadratic simplex, in VTK's numbering: its further nodes' edges, and its parts.
_EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]
_PARTS: dict[int, list[tuple[int, ...]]] = {
    6: [(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)],
    10: [
        *[(0, 4, 6, 7), (4, 1, 5, 8), (6, 5, 2, 9), (7, 8, 9, 3)],
        *[(6, 8, 4, 5), (6, 8, 5, 9), (6, 8, 9, 7), (6, 8, 7, 4)],
    ],
}
_STRAIGHT = 1e-4  # relative to a cell's size


class Group(NamedTuple):
    """A physical group, an element set or a tag."""

    name: str  # empty if it has only a number
    number: int | None

    def __str__(self) -> str:
        return self.name or str(self.number)

    @property
    def alias(self) -> int | None:
        """The number by which a named group is known too."""
        return self.number if self.name else None


@dataclass(frozen=True)
class Block:
    """Cells of one type."""

    dimension: int
    corners: int
    nodes: Ints  # (cells, nodes), the corners first
    groups: dict[Group, Ints]  # the cells that are in each


@dataclass(frozen=True)
class Cells:
    points: Floats
    blocks: list[Block]
    notes: tuple[str, ...] = ()


def simplices(blocks: list[Block], points: Floats) -> tuple[Ints, Ints, tuple[str, ...]]:
    """With the number of each one's cell, counted through the blocks, and notes.

    Curved simplices of the second order are cut at the middles of their edges.
    """
    d = blocks[0].dimension
    is_quadratic = all((x.corners, x.nodes.shape[1]) == (d + 1, 4 * d - 2) for x in blocks)
    is_curved = is_quadratic and any(_is_curved(x.nodes, d + 1, points) for x in blocks)
    parts, parents, first = [], [], 0
    for block in blocks:
        cells, own = block.nodes[:, : block.corners], np.arange(len(block.nodes))
        if is_curved:
            cells = np.concatenate([block.nodes[:, part] for part in _PARTS[4 * d - 2]])
        elif block.corners > d + 1:
            cells = _split_quadrilaterals(cells, points) if d == 2 else _split_solids(cells)
        # A cell may repeat a corner, as a wedge that is saved as a brick does.
        whole = np.diff(np.sort(cells, axis=1), axis=1).all(axis=1)
        parts.append(cells[whole])
        parents.append(first + np.resize(own, len(cells))[whole])
        first += len(own)
    straightened = not is_quadratic and any(x.nodes.shape[1] > x.corners for x in blocks)
    note = "its cells of a higher order are taken by their corners, which straightens curved ones"
    return np.concatenate(parts), np.concatenate(parents), (note,) * straightened


def _is_curved(nodes: Ints, corners: int, points: Floats) -> bool:
    x = points[nodes]
    middles = x[:, _EDGES[: nodes.shape[1] - corners]].mean(axis=2)
    offsets = abs(middles - x[:, corners:]).max(axis=(1, 2))
    return bool(np.any(offsets > _STRAIGHT * np.ptp(x, axis=1).max(axis=1)))


def _split_quadrilaterals(cells: Ints, points: Floats) -> Ints:
    """Cut through the widest angle, which also suits a cell that is not convex."""
    x = points[cells]
    spans = np.cross(np.roll(x, -1, axis=1) - x, np.roll(x, 1, axis=1) - x)[..., 2]
    flattest = np.argmin(spans * spans.sum(axis=1, keepdims=True), axis=1)
    cells = _start_at(cells, flattest)
    return np.concatenate([cells[:, [0, 1, 2]], cells[:, [0, 2, 3]]])


def _split_solids(cells: Ints) -> Ints:
    """Join each cell's lowest-numbered corner to its faces. Those that hold it give flat cells.

    A face is cut from its own lowest-numbered corner, so two neighbours cut it alike.
    """
    apex = cells.min(axis=1, keepdims=True)
    blocks = []
    for corners in _FACES[cells.shape[1]]:
        face = _start_at(cells[:, corners], cells[:, corners].argmin(axis=1))
        blocks += [np.hstack([apex, face[:, [0, i, i + 1]]]) for i in range(1, len(corners) - 1)]
    return np.concatenate(blocks)


def _start_at(loops: Ints, first: Ints) -> Ints:
    count = loops.shape[1]
    return np.take_along_axis(loops, (first[:, None] + np.arange(count)) % count, axis=1)
