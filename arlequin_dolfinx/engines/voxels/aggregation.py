"""The first coarse level: boxes of the lattice, split into the parts that strong links join.

Elements are coarsened as a network of their edges, so both schemes share all that follows.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.ranks import Comm
from . import kernels, networks
from .hierarchy import (
    Aggregates,
    Cut,
    Links,
    Network,
    merged_cut,
    network_of,
    pair_up,
    sorted_links,
)
from .slab import Slab
from .stencil import Stencil

STRONG = 0.02  # see `networks.split_boxes`
# A large part is aggregated in so many pieces, each of at least so many nodes. On a rough medium
# the work arrays of all of it would take more memory than the solves.
PIECES, LEAST_PIECE = 4, 2**20


class Coarsening(NamedTuple):
    """The size of the first aggregates, and the smoother that makes up for it."""

    edge: int  # of the boxes, in nodes
    shrink: float  # the least mean count of nodes in an aggregate. Smaller ones are paired.
    degree: int  # of the smoother's polynomial
    # The ratio of the largest eigenvalue to the least that the smoother damps. So it is also the
    # worst quality that a pair may have: see `networks.match`.
    smoothed: float


def first_level(stencil: Stencil, inverse: Floats, coarsening: Coarsening) -> tuple[Ints, Network]:
    """Coarsen the lattice. Collective.

    Parameters
    ----------
    stencil : Stencil
        The matrix A.
    inverse : (length,) array
        The reciprocal of A's diagonal. It is 0 at periodic images, and where nothing conducts.
    coarsening : Coarsening
        The size of the aggregates.

    Returns
    -------
    parent : (length,) array
        The aggregate of each node in the numbering of its thread's block, or −1.
    network : Network
        The aggregates, and the conductances between them.
    """
    slab, comm = stencil.slab, stencil.slab.comm
    parent = np.empty(slab.length, np.int32)
    parent[: slab.own.start] = parent[slab.own.stop :] = -1

    def coarsen(part: slice) -> tuple[Aggregates, Links]:
        size, inner, leaving = 0, [], []
        for at in _pieces(slab, part, coarsening.edge):
            found, loose = _aggregated(stencil, at, parent[at], inverse[at], coarsening)
            if size:
                np.add(parent[at], size, out=parent[at], where=parent[at] >= 0)
            inner.append(Links(found.links.low + size, found.links.high + size, found.links.c))
            leaving.append(loose)
            size += found.size
        return Aggregates(parent[part], size, _joined(inner)), _joined(leaving)

    blocks, leaving = map(list, zip(*slab.team.map(coarsen, slab.parts), strict=True))
    # The links that leave a piece get the parents of their ends, numbered over all ranks.
    offsets = np.cumsum([0, *(x.size for x in blocks)])
    starts = np.cumsum([0, *comm.allgather(offsets[-1])])
    numbers = numbered(slab, parent, starts[comm.rank] + offsets, starts[-1])
    low, high, c = _joined(leaving)
    first, second = numbers[low].astype(int), numbers[high].astype(int)
    ends = _to_owners(comm, starts, np.r_[first, second], np.r_[second, first], np.r_[c, c])
    blocks, cut = _absorbed(blocks, merged_cut(*ends, starts[comm.rank]), starts[comm.rank])
    faces = slab.on_faces(tuple(x for x in range(slab.grid.dimension) if x not in slab.periodic))
    faces = faces[inverse[faces] > 0]
    to_faces = np.bincount(numbers[faces] - starts[comm.rank], 1 / inverse[faces], offsets[-1])
    return parent, network_of(comm, slab.team, blocks, cut, to_faces)


def numbered(slab: Slab, parent: Ints, offsets: Ints, count: int) -> Ints:
    """Add each block's offset to its parents, and copy them to the images and margins."""
    numbers = np.empty((1, slab.length), np.int32 if count < 2**31 else np.int64)
    numbers[0, : slab.own.start] = numbers[0, slab.own.stop :] = -1

    def number(i: int) -> None:
        at, offset = slab.parts[i], numbers.dtype.type(offsets[i])
        np.multiply(parent[at] >= 0, offset, out=numbers[0, at])
        numbers[0, at] += parent[at]

    slab.team.map(number, range(len(slab.parts)))
    slab.spread(numbers)
    return numbers[0]


def _pieces(slab: Slab, part: slice, edge: int) -> list[slice]:
    """Split a thread's planes into a few pieces of whole boxes."""
    layer = edge * slab.grid.plane_size
    step = layer * -(-max((part.stop - part.start) // PIECES, LEAST_PIECE) // layer)
    starts = range(part.start, part.stop, step) or [part.start]
    return [slice(x, min(x + step, part.stop)) for x in starts]


def _aggregated(
    stencil: Stencil, at: slice, parent: Ints, inverse: Floats, coarsening: Coarsening
) -> tuple[Aggregates, Links]:
    """Set the parents of some planes. Also return the lattice's links that leave their nodes."""
    slab, links, edge, d = (
        stencil.slab,
        stencil.links(at),
        coarsening.edge,
        len(stencil.slab.strides),
    )
    # In a picture, nothing conducts along the middle axis.
    axes = tuple(links if d == 3 else [links[0], np.zeros(len(parent), np.float32), links[1]])
    box, strong = (edge, edge if d == 3 else 1, edge), STRONG * stencil.excess
    size = networks.split_boxes(parent, axes, inverse, slab.shape_of(at), box, strong) + 1
    # Only the pages that are written to take memory.
    raw = Links(*(np.empty(d * len(parent), x) for x in (np.uint32, np.uint32, np.float32)))
    used, leaving = 0, []
    for values, step in zip(links, slab.strides, strict=True):
        count, nodes = networks.lattice_links(parent, values, step, size, *(x[used:] for x in raw))
        used, first = used + count, at.start + nodes.astype(int)
        leaving.append(Links(first, first + step, values[nodes]))
    found = Aggregates(parent, size, sorted_links(Links(*(x[:used] for x in raw)), size))
    del raw
    if size > (wanted := np.count_nonzero(inverse) / coarsening.shrink):
        diagonal = np.divide(stencil.excess, inverse, where=parent >= 0, out=0 * inverse)
        kernels.restrict(mass := np.empty(size), diagonal, None, parent)
        found = pair_up(found.links, mass, wanted, coarsening.smoothed)
        parent[:] = found.parent[parent]
    return found, _joined(leaving)


def _joined(parts: list[Links]) -> Links:
    return Links(*map(np.concatenate, zip(*parts, strict=True)))


def _to_owners(comm: Comm, starts: Ints, first: Ints, second: Ints, c: Floats) -> Cut:
    """Send each link to the rank of its first end."""
    owners = np.searchsorted(starts, first, "right") - 1
    parcels: list[object] = [None] * comm.size
    for rank in np.unique(owners):
        parcels[rank] = tuple(x[owners == rank] for x in (first, second, c))
    received = [(first[:0], second[:0], c[:0]), *filter(None, comm.alltoall(parcels))]
    first, second, c = map(np.concatenate, zip(*received, strict=True))
    return Cut(first - starts[comm.rank], second, c.astype(float))


def _absorbed(blocks: list[Aggregates], cut: Cut, first: int) -> tuple[list[Aggregates], Cut]:
    """Move the links that have both ends in one block from the cut to that block.

    They join two of its pieces, or cross a periodic face.
    """
    found, is_left, start = [], np.ones(len(cut.c), bool), 0
    for block in blocks:
        low, high = cut.own - start, cut.other - first - start
        is_inside = (np.minimum(low, high) >= 0) & (np.maximum(low, high) < block.size)
        more = [x[is_inside & (low < high)] for x in (low, high, cut.c)]
        places = block.links.low.searchsorted(more[0].astype(np.uint32))
        links = Links(*(np.insert(x, places, y) for x, y in zip(block.links, more, strict=True)))
        found.append(replace(block, links=links))
        is_left, start = is_left & ~is_inside, start + block.size
    return found, Cut(*(x[is_left] for x in cut))
