"""The coarse levels of multigrid: networks whose nodes are aggregates that follow the material.

A coarse function is constant on each aggregate, so the conductances between two just add up.
Each thread of each rank coarsens its own block. The links between blocks are the `Cut`.
"""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.ranks import ALONE, Comm
from ...base.threads import Team
from . import kernels, networks
from .star import Star
from .stencil import Stencil

STRONG = 0.04  # see `networks.split_boxes`
WORST_PAIR = 8.0  # see `networks.match`
SHRINK = 5.0  # Nodes are paired repeatedly, until a level is this many times smaller.
FIRST_SHRINK = 3.0  # The same for the first level, where the boxes alone usually reach it.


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
    """One level: conductances between nodes, and from each node to the ground.

    The last node of each block is a dummy with no links. The parent −1 refers to it.
    """

    comm: Comm
    team: Team
    blocks: list[Links]  # each in its own numbering
    sizes: list[int]
    ground: Floats
    cut: Cut

    @cached_property
    def parts(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *self.sizes]).tolist())]

    @cached_property
    def starts(self) -> Ints:
        """The first node of each rank, and the count of all."""
        return np.cumsum([0, *self.comm.allgather(sum(self.sizes))])

    def degrees(self) -> Floats:
        degree = np.zeros(len(self.ground))
        np.add.at(degree, self.cut.own, self.cut.c)
        pairs = list(zip(self.blocks, self.parts, strict=True))
        self.team.map(lambda pair: networks.add_degrees(*pair[0], degree[pair[1]]), pairs)
        return degree

    def star(self, resources: ExitStack) -> Star:
        """Return the star forest that fetches the other end of each link of the cut."""
        owners = np.searchsorted(self.starts, self.cut.other, "right") - 1
        places = self.cut.other - self.starts[owners]
        return Star(self.comm, len(self.ground), owners, places, resources)

    def gathered(self) -> "Network":
        """The whole network on each rank, in one block."""
        first = self.starts[self.comm.rank]
        once = first + self.cut.own < self.cut.other
        pieces = [(first + self.cut.own[once], self.cut.other[once], self.cut.c[once])]
        for (low, high, c), part in zip(self.blocks, self.parts, strict=True):
            pieces.append((first + part.start + low, first + part.start + high, c))
        everyone = [x for own in self.comm.allgather(pieces) for x in own]
        low, high, c = map(np.concatenate, zip(*everyone, strict=True))
        ground = np.concatenate(self.comm.allgather(self.ground))
        links = _sorted(
            Links(low.astype(np.uint32), high.astype(np.uint32), c.astype(np.float32)), len(ground)
        )
        return Network(
            ALONE, Team(), [links], [len(ground)], ground, Cut(low[:0], low[:0], np.zeros(0))
        )


@dataclass(frozen=True)
class Aggregates:
    """The aggregates of one block, and the links between them."""

    parent: Ints  # the aggregate of each finer node, or −1 for none
    size: int
    links: Links


def first_level(stencil: Stencil, inverse: Floats) -> tuple[Ints, Network]:
    """Coarsen the lattice, whose diagonal is 1 / `inverse`, with `inverse` 0 at fixed nodes.

    Returns the parent of each node, in the numbering of its block, and their network. Elements are
    coarsened as a network of their edges, so both schemes share all that follows.
    """
    slab, comm = stencil.slab, stencil.slab.comm
    c = stencil.k if stencil.links is None else stencil.evaluate(stencil.links)
    parent = np.empty(slab.length, np.int32)
    parent[: slab.own.start] = parent[slab.own.stop :] = -1

    def coarsen(at: slice) -> tuple[Aggregates, list[Ints]]:
        own, scale, shape = parent[at], inverse[at], slab.grid.node_shape
        np.subtract(-1, scale > 0, out=own, dtype=np.int32)
        parent[slab.images[(slab.images >= at.start) & (slab.images < at.stop)]] = -1
        along = [x[at].astype(np.float32, copy=False) for x in c]
        box = np.array([len(own) // slab.grid.plane_size, *shape[1:]])
        # A picture is a volume with one row, along which nothing conducts.
        box, axes = (
            (box, along)
            if len(box) == 3
            else (np.insert(box, 1, 1), [along[0], np.zeros(len(own), np.float32), along[1]])
        )
        size = networks.split_boxes(own, *axes, scale, box, STRONG * stencil.excess) + 1
        # Only the pages that are written to take memory.
        raw = Links(
            *(np.empty(len(along) * len(own), x) for x in (np.uint32, np.uint32, np.float32))
        )
        used, loose = 0, list[Ints]()
        for values, step in zip(along, slab.strides, strict=True):
            count, nodes = networks.lattice_links(own, values, step, size, *(x[used:] for x in raw))
            used, loose = used + count, [*loose, at.start + nodes.astype(int)]
        links = _sorted(Links(*(x[:used] for x in raw)), size)
        del raw
        wanted = np.count_nonzero(scale) / FIRST_SHRINK
        if size <= wanted:
            return Aggregates(own, size, links), loose
        mass = np.empty(size)
        kernels.restrict(mass, np.divide(stencil.excess, scale, where=own >= 0, out=0 * scale), own)
        paired = _pair_up(links, mass, wanted)
        own[:] = paired.parent[own]
        return paired, loose

    found = slab.team.map(coarsen, slab.parts)
    blocks = [x for x, _ in found]
    offsets = np.cumsum([0, *(x.size for x in blocks)])
    starts = np.cumsum([0, *comm.allgather(offsets[-1])])
    # The parents of the nodes on faces and between blocks, in the numbering over all ranks.
    ends = [np.concatenate([loose[axis] for _, loose in found]) for axis in range(len(c))]
    values = np.concatenate([x[i] for x, i in zip(c, ends, strict=True)]).astype(np.float32)
    numbers = np.empty((1, slab.length), np.int32 if starts[-1] < 2**31 else np.int64)
    numbers[0, : slab.own.start] = numbers[0, slab.own.stop :] = -1

    def number(i: int) -> None:
        at, offset = slab.parts[i], numbers.dtype.type(starts[comm.rank] + offsets[i])
        np.multiply(parent[at] >= 0, offset, out=numbers[0, at])
        numbers[0, at] += parent[at]

    slab.team.map(number, range(len(slab.parts)))
    slab.spread(numbers)
    first = numbers[0, np.concatenate(ends)].astype(int)
    second = numbers[
        0, np.concatenate([i + s for i, s in zip(ends, slab.strides, strict=True)])
    ].astype(int)
    own, other, values = _to_owners(
        comm, starts, np.r_[first, second], np.r_[second, first], np.r_[values, values]
    )
    ground = np.zeros(offsets[-1])
    for at, ends_of in zip(
        slab.parts if len(stencil.ground) else (), pairwise(offsets), strict=False
    ):
        kernels.restrict(ground[slice(*ends_of)], stencil.ground[at], parent[at])
    ground[offsets[1:] - 1] = 0
    fixed = other < 0
    np.add.at(ground, own[fixed], values[fixed])
    cut = _merged(own[~fixed], other[~fixed], values[~fixed], starts[comm.rank])
    return parent, Network(
        comm, slab.team, [x.links for x in blocks], [x.size for x in blocks], ground, cut
    )


def next_level(
    network: Network, degree: Floats, star: Star, shrink: float = SHRINK
) -> tuple[Ints, Network]:
    """The parent of each node, in the numbering of its block, and their network."""
    comm, mass = network.comm, np.where(degree > 0, degree + network.ground, 0)

    def coarsen(i: int) -> Aggregates:
        own = mass[network.parts[i]]
        return _pair_up(network.blocks[i], own, np.count_nonzero(own) / shrink)

    blocks = network.team.map(coarsen, range(len(network.blocks)))
    offsets = np.cumsum([0, *(x.size for x in blocks)])
    numbers = np.concatenate([x.parent % x.size + i for x, i in zip(blocks, offsets, strict=False)])
    ground = np.bincount(numbers, network.ground * (mass > 0), offsets[-1])
    first = sum(comm.allgather(offsets[-1])[: comm.rank])
    cut = _merged(numbers[network.cut.own], star.fetch(first + numbers), network.cut.c, first)
    coarse = Network(
        comm, network.team, [x.links for x in blocks], [x.size for x in blocks], ground, cut
    )
    return np.concatenate([x.parent for x in blocks]), coarse


def _pair_up(links: Links, mass: Floats, wanted: float) -> Aggregates:
    parent = None
    for _ in range(3):
        pairs, mass = networks.match(*links, mass, WORST_PAIR)
        links = Links(*networks.contract(*links, pairs, len(mass)))
        parent = pairs if parent is None else pairs[parent]
        if len(mass) <= wanted:
            break
    assert parent is not None
    return Aggregates(parent, len(mass), links)


def _sorted(links: Links, size: int) -> Links:
    return Links(*networks.contract(*links, np.arange(size, dtype=np.int32), size))


def _to_owners(comm: Comm, starts: Ints, first: Ints, second: Ints, c: Floats) -> Cut:
    """Send each link to the rank of its first end, unless that end is fixed."""
    owners = np.searchsorted(starts, first, "right") - 1
    parcels: list[object] = [None] * comm.size
    for rank in np.unique(owners[first >= 0]):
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
