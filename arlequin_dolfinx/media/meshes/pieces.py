"""Join the pieces of a mesh, each of which has its own copy of the nodes that they share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy  # SciPy imports each submodule on first use.

from ...base.arrays import Floats, Ints
from ...base.graphs import first_in_component
from .cells import Block, require_nodes

# Two nodes are one if they are closer than both of these: a fraction of the greatest coordinate,
# since files often keep only six or seven digits, and a fraction of the shortest edge.
OF_COORDINATES, OF_EDGES = 1e-5, 0.01
NEIGHBOURS = 8  # the most copies of a node that are looked at from each of them


def joined(
    pieces: Sequence[tuple[Floats, Sequence[Block]]], *, within: bool = False
) -> tuple[Floats, list[Block]]:
    """Return the nodes of all pieces, and their blocks in the same order, with shared nodes.

    Nodes of one piece that coincide stay apart, since they may be a crack, unless `within` is set.
    """
    points = np.concatenate([np.pad(x, [(0, 0), (0, 3 - x.shape[1])]) for x, _ in pieces])
    points, blocks, start = points.astype(float), [], 0
    for own, its_blocks in pieces:
        require_nodes(own, its_blocks)
        blocks += [replace(x, nodes=start + x.nodes.astype(np.int64)) for x in its_blocks]
        start += len(own)
    if (len(pieces) == 1 and not within) or not any(x.nodes.size for x in blocks):
        return points, blocks
    owners = np.repeat(np.arange(len(pieces)), [len(x) for x, _ in pieces])
    first = _first_copies(points, blocks, np.arange(len(points)) if within else owners)
    return points, [replace(x, nodes=first[x.nodes]) for x in blocks]


def _first_copies(points: Floats, blocks: list[Block], owners: Ints) -> Ints:
    """Return for each node the first one that coincides with it and has another owner."""
    used = np.unique(np.concatenate([x.nodes.ravel() for x in blocks]))
    reach = OF_COORDINATES * abs(points[used]).max()
    for block in blocks:
        edges = np.linalg.norm(np.diff(points[block.nodes[:, : block.corners]], axis=1), axis=2)
        reach = min(reach, OF_EDGES * edges[edges > 0].min(initial=np.inf))
    tree = scipy.spatial.KDTree(points[used])
    near = tree.query(points[used], k=NEIGHBOURS + 1, distance_upper_bound=reach)[1]
    rows, columns = np.nonzero(near < len(used))
    pairs = used[np.array([rows, near[rows, columns]])]
    pairs = pairs[:, owners[pairs[0]] != owners[pairs[1]]]
    return first_in_component(pairs, len(points))
