"""The coarse levels of multigrid: networks whose nodes are aggregates that follow the material.

A coarse function is constant on each aggregate, so the conductances between two just add up.
Each thread of each rank coarsens its own block. The links between blocks are the `Cut`.
"""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.ranks import ALONE, Comm
from ...base.threads import Team
from . import kernels, networks
from .slab import Slab
from .star import Star
from .stencil import Stencil

STRONG = 0.02  # see `networks.split_boxes`
WORST_PAIR = 8.0  # see `networks.match`
SHRINK = 5.0  # Nodes are paired repeatedly, until a level is this many times smaller.


class Links(NamedTuple):
    low: Ints
    high: Ints
    c: Floats

    def by_rows(self, size: int) -> tuple[Ints, Ints, Floats]:
        """Return the links in compressed rows, as `sweeps.py` takes them."""
        return networks.row_starts(self.low, size), self.high, self.c


class Cut(NamedTuple):
    """The links between blocks. Each is listed once for each of its ends that this rank owns."""

    own: Ints
    other: Ints  # in the numbering over all ranks
    c: Floats


@dataclass(frozen=True)
class Network:
    """One level: conductances between nodes. The boundary condition is no part of it.

    The last node of each block is a dummy with no links. The parent −1 refers to it.
    """

    comm: Comm
    team: Team
    blocks: list[Links]  # each in its own numbering
    sizes: list[int]
    cut: Cut
    # The conductance from each node to the ground if all faces were fixed. Aggregates allow for it,
    # or an island that may be fixed could be merged with one that floats.
    to_faces: Floats

    @property
    def size(self) -> int:
        """The count of this rank's nodes."""
        return sum(self.sizes)

    @cached_property
    def parts(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *self.sizes]).tolist())]

    @cached_property
    def starts(self) -> Ints:
        """The first node of each rank, and the count of all."""
        return np.cumsum([0, *self.comm.allgather(self.size)])

    def degrees(self) -> Floats:
        degree = np.zeros(self.size)
        np.add.at(degree, self.cut.own, self.cut.c)
        pairs = list(zip(self.blocks, self.parts, strict=True))
        self.team.map(lambda pair: networks.add_degrees(*pair[0], degree[pair[1]]), pairs)
        return degree

    def star(self, resources: ExitStack) -> Star:
        """Return the star forest that fetches the other end of each link of the cut."""
        owners = np.searchsorted(self.starts, self.cut.other, "right") - 1
        places = self.cut.other - self.starts[owners]
        return Star(self.comm, self.size, owners, places, resources)

    def gathered(self) -> "Network":
        """The whole network on each rank, in one block."""
        first = self.starts[self.comm.rank]
        once = first + self.cut.own < self.cut.other
        pieces = [(first + self.cut.own[once], self.cut.other[once], self.cut.c[once])]
        for (low, high, c), part in zip(self.blocks, self.parts, strict=True):
            pieces.append((first + part.start + low, first + part.start + high, c))
        everyone = [x for own in self.comm.allgather(pieces) for x in own]
        low, high, c = map(np.concatenate, zip(*everyone, strict=True))
        size = int(self.starts[-1])
        links = Links(low.astype(np.uint32), high.astype(np.uint32), c.astype(np.float32))
        no_cut = Cut(low[:0], low[:0], np.zeros(0))
        to_faces = np.concatenate(self.comm.allgather(self.to_faces))
        return Network(ALONE, Team(), [_sorted(links, size)], [size], no_cut, to_faces)


@dataclass(frozen=True)
class Aggregates:
    """The aggregates of one block, and the links between them."""

    parent: Ints  # the aggregate of each finer node, or −1 for none
    size: int
    links: Links


def first_level(
    stencil: Stencil, inverse: Floats, *, edge: int, shrink: float, worst: float
) -> tuple[Ints, Network]:
    """Coarsen the lattice. Collective.

    Parameters
    ----------
    stencil : Stencil
        The matrix A. Elements are coarsened as a network of their edges, so both schemes share all
        that follows.
    inverse : (length,) array
        The reciprocal of A's diagonal. It is 0 at periodic images, and where nothing conducts.
    edge : int
        The edge of the boxes that are split into aggregates, in nodes.
    shrink : float
        The least mean count of nodes in an aggregate. Smaller ones are paired.
    worst : float
        The worst quality of such a pair, as in `networks.match`.

    Returns
    -------
    parent : (length,) array
        The aggregate of each node in the numbering of its block, or −1.
    network : Network
        The aggregates, and the conductances between them.
    """
    slab, links, excess = stencil.slab, stencil.links(), stencil.excess
    comm, d = slab.comm, slab.grid.dimension
    parent = np.empty(slab.length, np.int32)
    parent[: slab.own.start] = parent[slab.own.stop :] = -1

    def split(at: slice) -> tuple[int, Links, Links]:
        """The count of aggregates, their links, and the lattice's links that leave the block."""
        own, along = parent[at], [x[at] for x in links]
        # In a picture, nothing conducts along the middle axis.
        axes = tuple(along if d == 3 else [along[0], np.zeros(len(own), np.float32), along[1]])
        box = edge, edge if d == 3 else 1, edge
        size = networks.split_boxes(own, axes, inverse[at], slab.shape_of(at), box, STRONG * excess)
        # Only the pages that are written to take memory.
        raw = Links(*(np.empty(d * len(own), x) for x in (np.uint32, np.uint32, np.float32)))
        used, loose = 0, []
        for values, step in zip(along, slab.strides, strict=True):
            count, nodes = networks.lattice_links(own, values, step, size, *(x[used:] for x in raw))
            used, first = used + count, at.start + nodes.astype(int)
            loose.append((first, first + step, values[nodes]))
        leaving = Links(*map(np.concatenate, zip(*loose, strict=True)))
        return size + 1, Links(*(x[:used] for x in raw)), leaving

    def merge(i: int) -> Aggregates:
        own, scale, (size, raw, _) = parent[slab.parts[i]], inverse[slab.parts[i]], found[i]
        between, wanted = _sorted(raw, size), np.count_nonzero(scale) / shrink
        if size <= wanted:
            return Aggregates(own, size, between)
        mass = np.empty(size)
        kernels.restrict(mass, np.divide(excess, scale, where=own >= 0, out=0 * scale), None, own)
        paired = _pair_up(between, mass, wanted, worst)
        own[:] = paired.parent[own]
        return paired

    found = slab.team.map(split, slab.parts)
    links = np.zeros(0)  # to free them
    blocks = slab.team.map(merge, range(len(found)))
    low, high, c = map(np.concatenate, zip(*(x[2] for x in found), strict=True))
    found.clear()
    # The parents of the nodes on faces and between blocks, in the numbering over all ranks.
    offsets = np.cumsum([0, *(x.size for x in blocks)])
    starts = np.cumsum([0, *comm.allgather(offsets[-1])])
    numbers = numbered(slab, parent, starts[comm.rank] + offsets, starts[-1])
    first, second = numbers[low].astype(int), numbers[high].astype(int)
    ends = _to_owners(comm, starts, np.r_[first, second], np.r_[second, first], np.r_[c, c])
    cut = _merged(*ends, starts[comm.rank])
    if slab.periodic:
        blocks, cut = _absorbed(blocks, cut, starts[comm.rank])
    faces = slab.on_faces(tuple(x for x in range(d) if x not in slab.periodic))
    faces = faces[inverse[faces] > 0]
    to_faces = np.bincount(numbers[faces] - starts[comm.rank], 1 / inverse[faces], offsets[-1])
    return parent, _network(comm, slab.team, blocks, cut, to_faces)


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


def next_level(network: Network, degree: Floats, star: Star) -> tuple[Ints, Network]:
    """The parent of each node, in the numbering of its block, and their network."""
    comm, mass = network.comm, np.where(degree > 0, degree + network.to_faces, 0)

    def coarsen(i: int) -> Aggregates:
        own = mass[network.parts[i]]
        return _pair_up(network.blocks[i], own, np.count_nonzero(own) / SHRINK, WORST_PAIR)

    blocks = network.team.map(coarsen, range(len(network.blocks)))
    offsets = np.cumsum([0, *(x.size for x in blocks)])
    numbers = np.concatenate([x.parent % x.size + i for x, i in zip(blocks, offsets, strict=False)])
    first = sum(comm.allgather(offsets[-1])[: comm.rank])
    cut = _merged(numbers[network.cut.own], star.fetch(first + numbers), network.cut.c, first)
    to_faces = np.bincount(numbers, network.to_faces * (mass > 0), offsets[-1])
    coarse = _network(comm, network.team, blocks, cut, to_faces)
    return np.concatenate([x.parent for x in blocks]), coarse


def _network(
    comm: Comm, team: Team, blocks: list[Aggregates], cut: Cut, to_faces: Floats
) -> Network:
    return Network(comm, team, [x.links for x in blocks], [x.size for x in blocks], cut, to_faces)


def _pair_up(links: Links, mass: Floats, wanted: float, worst: float) -> Aggregates:
    parent = None
    for _ in range(3):
        pairs, mass = networks.match(*links, mass, worst)
        links = Links(*networks.contract(*links, pairs, len(mass)))
        parent = pairs if parent is None else pairs[parent]
        if len(mass) <= wanted:
            break
    assert parent is not None
    return Aggregates(parent, len(mass), links)


def _sorted(links: Links, size: int) -> Links:
    return Links(*networks.contract(*links, np.arange(size, dtype=np.int32), size))


def _absorbed(blocks: list[Aggregates], cut: Cut, first: int) -> tuple[list[Aggregates], Cut]:
    """Move the links that cross a periodic face within one block from the cut to that block."""
    found, is_left, start = [], np.ones(len(cut.c), bool), 0
    for block in blocks:
        low, high = cut.own - start, cut.other - first - start
        is_inside = (np.minimum(low, high) >= 0) & (np.maximum(low, high) < block.size)
        more = (x[is_inside & (low < high)] for x in (low, high, cut.c))
        joined = (np.append(x, y.astype(x.dtype)) for x, y in zip(block.links, more, strict=True))
        found.append(replace(block, links=_sorted(Links(*joined), block.size)))
        is_left, start = is_left & ~is_inside, start + block.size
    return found, Cut(*(x[is_left] for x in cut))


def _to_owners(comm: Comm, starts: Ints, first: Ints, second: Ints, c: Floats) -> Cut:
    """Send each link to the rank of its first end."""
    owners = np.searchsorted(starts, first, "right") - 1
    parcels: list[object] = [None] * comm.size
    for rank in np.unique(owners):
        parcels[rank] = tuple(x[owners == rank] for x in (first, second, c))
    received = [(first[:0], second[:0], c[:0]), *filter(None, comm.alltoall(parcels))]
    first, second, c = map(np.concatenate, zip(*received, strict=True))
    return Cut(first - starts[comm.rank], second, c.astype(float))


def _merged(own: Ints, other: Ints, c: Floats, first: int) -> Cut:
    """Add up parallel links, and drop those inside an aggregate."""
    order = np.lexsort((other, own))
    own, other, c = (x[order[(first + own != other)[order]]] for x in (own, other, c))
    new = np.flatnonzero(np.diff(own, prepend=-1) | np.diff(other, prepend=-1))
    return Cut(own[new], other[new], np.add.reduceat(c, new))
