"""Meshes whose phases are an array of whole numbers on the cells, in one piece or in several."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ..containers import choose
from .cells import Block, Cells, Group, damaged, mesh_facts, places_of
from .pieces import joined

_OF_PHASES = ("gmsh:physical", "medit:ref", "CellEntityIds")
_BOOKKEEPING = re.compile(r"vtk[A-Z].*|ProcessIds?|Global(Cell)?Ids")
_ANGLES = re.compile(r"(?i)euler|orientation|quat|rodrigues")
TO_SIMPLICES = "Cut them into tetrahedra or triangles, as ParaView's filter Tetrahedralize does"


@dataclass(frozen=True)
class Grid:
    """One piece of a mesh."""

    points: Floats
    # Each block has no groups, and comes with the rows that its cells have in the arrays.
    blocks: list[tuple[Block, Ints]]
    arrays: Mapping[str, Floats]  # (cells, components)

    def tags(self) -> dict[str, Floats]:
        """Return the arrays of whole numbers."""
        columns = {name: x[:, 0] for name, x in self.arrays.items() if x.shape[1] == 1}
        with np.errstate(invalid="ignore"):
            return {name: x for name, x in columns.items() if (x == x.astype(np.int64)).all()}


def by_shape(
    kinds: Ints, starts: Ints, sizes: Ints, nodes: Ints
) -> Iterable[tuple[int, Ints, Ints]]:
    """Sort cells of mixed kinds, whose nodes are runs of one list. Yield kind, nodes and rows."""
    if len(kinds) and (min(starts.min(), sizes.min()) < 0 or (starts + sizes).max() > len(nodes)):
        raise damaged("the cells have more nodes than their list holds")
    for kind, rows in places_of(kinds).items():
        for size, chosen in places_of(sizes[rows]).items():
            yield kind, nodes[starts[rows[chosen], None] + np.arange(size)], rows[chosen]


def cells_of(
    grids: Sequence[Grid],
    path: Path,
    dataset: str | None,
    *,
    names: Mapping[tuple[int, int], str],
    units: tuple[str, ...] | None,
    unused: Iterable[str],
) -> Cells:
    """Join the pieces, and group their cells by the array `dataset`, or by the only one.

    `names` has the name of a tag, by its number and its cells' dimension. A cell that several
    pieces hold counts once.
    """
    d = max((x.dimension for grid in grids for x, rows in grid.blocks if len(rows)), default=0)
    grids = [replace(x, blocks=[y for y in x.blocks if y[0].dimension == d]) for x in grids]
    grids = [x for x in grids if any(len(rows) for _, rows in x.blocks)]
    arrays = dict.fromkeys(name for grid in grids for name in grid.arrays)
    angles = [
        f"the array {x} is not applied: --grains takes a table of orientations"
        for x in arrays
        if _ANGLES.search(x)
    ]
    stated = mesh_facts(units=units, rotations=None, unused=[*unused, *angles])
    if not grids:
        return Cells(np.zeros((0, 3)), [], stated)
    whole = [grid.tags() for grid in grids]
    chosen = _chosen(grids, whole, dataset, path)
    # Grids that have the same nodes are one piece, so that a crack in it stays open.
    pieces: list[tuple[Floats, list[Block], list[Floats]]] = []
    for grid, own in zip(grids, whole, strict=True):
        piece = next((x for x in pieces if np.array_equal(x[0], grid.points)), None)
        if piece is None:
            pieces.append(piece := (grid.points, [], []))
        for block, rows in grid.blocks:
            piece[1].append(block)
            lacking = np.full(len(rows), np.nan if chosen is not None else 0.0)
            piece[2].append(own[chosen][rows] if chosen in own else lacking)
    points, blocks = joined([x[:2] for x in pieces])
    tags = [x for piece in pieces for x in piece[2]]
    found = []
    for block, values in _once(blocks, tags) if len(grids) > 1 else zip(blocks, tags, strict=True):
        if np.isnan(values).any():
            raise InputError(f"{chosen} leaves some cells untagged. Give each cell a value")
        groups = {Group(names.get((n, d), ""), n): x for n, x in places_of(values).items()}
        found.append(replace(block, groups=groups))
    return Cells(points, found, stated)


def _chosen(
    grids: Sequence[Grid], whole: list[dict[str, Floats]], dataset: str | None, path: Path
) -> str | None:
    """Return the name of the array of phases, or None if the cells have no data."""
    shapes: dict[str, tuple[int, ...]] = {}
    for own in whole:
        for name, x in own.items():
            if name == dataset or not _BOOKKEEPING.fullmatch(name):
                shapes[name] = (shapes.get(name, (0,))[0] + len(x),)
    if dataset is None and all(_BOOKKEEPING.fullmatch(x) for grid in grids for x in grid.arrays):
        return None
    if not shapes:
        raise InputError("it has no array of whole numbers on its cells. Save the phases as one")
    return choose(shapes, dataset or next((x for x in _OF_PHASES if x in shapes), None), path)


def _once(blocks: list[Block], tags: list[Floats]) -> Iterable[tuple[Block, Floats]]:
    """Join the blocks of one shape, and keep one copy of each cell: that with a tag, if any has."""
    shapes = [(x.corners, x.nodes.shape[1]) for x in blocks]
    for shape in dict.fromkeys(shapes):
        same = [i for i, x in enumerate(shapes) if x == shape]
        nodes = np.concatenate([blocks[i].nodes for i in same])
        values = np.concatenate([tags[i] for i in same])
        cells = np.sort(nodes[:, : shape[0]], axis=1)
        order = np.lexsort([values, *cells.T])  # NaN comes last.
        is_copy = np.append(False, ~np.diff(cells[order], axis=0).any(axis=1))
        if (is_copy[1:] & (values[order][1:] > values[order][:-1])).any():
            raise InputError("two of its pieces give one cell different phases. Save only one")
        kept = np.sort(order[~is_copy])
        yield replace(blocks[same[0]], nodes=nodes[kept]), values[kept]
