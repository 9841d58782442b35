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
from . import networks
from .star import Star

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
        return Network(ALONE, Team(), [sorted_links(links, size)], [size], no_cut, to_faces)


@dataclass(frozen=True)
class Aggregates:
    """The aggregates of one block, and the links between them."""

    parent: Ints  # the aggregate of each finer node, or −1 for none
    size: int
    links: Links


def next_level(network: Network, degree: Floats, star: Star) -> tuple[Ints, Network]:
    """The parent of each node, in the numbering of its block, and their network."""
    comm, mass = network.comm, np.where(degree > 0, degree + network.to_faces, 0)

    def coarsen(i: int) -> Aggregates:
        own = mass[network.parts[i]]
        return pair_up(network.blocks[i], own, np.count_nonzero(own) / SHRINK, WORST_PAIR)

    blocks = network.team.map(coarsen, range(len(network.blocks)))
    offsets = np.cumsum([0, *(x.size for x in blocks)])
    numbers = np.concatenate([x.parent % x.size + i for x, i in zip(blocks, offsets, strict=False)])
    first = sum(comm.allgather(offsets[-1])[: comm.rank])
    cut = merged_cut(numbers[network.cut.own], star.fetch(first + numbers), network.cut.c, first)
    to_faces = np.bincount(numbers, network.to_faces * (mass > 0), offsets[-1])
    coarse = network_of(comm, network.team, blocks, cut, to_faces)
    return np.concatenate([x.parent for x in blocks]), coarse


def network_of(
    comm: Comm, team: Team, blocks: list[Aggregates], cut: Cut, to_faces: Floats
) -> Network:
    return Network(comm, team, [x.links for x in blocks], [x.size for x in blocks], cut, to_faces)


def pair_up(links: Links, mass: Floats, wanted: float, worst: float) -> Aggregates:
    """Pair the nodes up to three times, until there are no more than `wanted`."""
    parent = None
    for _ in range(3):
        pairs, mass = networks.match(*links, mass, worst)
        links = Links(*networks.contract(*links, pairs, len(mass)))
        parent = pairs if parent is None else pairs[parent]
        if len(mass) <= wanted:
            break
    assert parent is not None
    return Aggregates(parent, len(mass), links)


def sorted_links(links: Links, size: int) -> Links:
    return Links(*networks.contract(*links, np.arange(size, dtype=np.int32), size))


def merged_cut(own: Ints, other: Ints, c: Floats, first: int) -> Cut:
    """Add up parallel links, and drop those inside an aggregate."""
    order = np.lexsort((other, own))
    own, other, c = (x[order[(first + own != other)[order]]] for x in (own, other, c))
    new = np.flatnonzero(np.diff(own, prepend=-1) | np.diff(other, prepend=-1))
    return Cut(own[new], other[new], np.add.reduceat(c, new))
