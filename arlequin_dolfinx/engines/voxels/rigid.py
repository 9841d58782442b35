"""The coarse levels of a solid, for `kcycle.py`: aggregates that move rigidly.

The aggregates are chosen as a conductor's are, and so follow the material. Translations alone could
not represent a strut that bends or a grain that rotates. So each aggregate has all the rigid
motions as unknowns, and the coarse matrices are Galerkin products.
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from ...base.arrays import Floats, Ints, Sparse, slabs
from ...base.ranks import total
from ...base.tensors import quotient
from ...physics.physics import Physics
from . import blocks
from .hierarchy import Network, next_level
from .kcycle import BOOST
from .star import Star

DIRECT = 150  # A level of up to this many nodes is factorized.
GATHERED = 1500  # A level of up to this many nodes is solved whole by each rank.


@dataclass(frozen=True)
class Blocks:
    """Blocks of a symmetric matrix. One off the diagonal also stands for its transpose."""

    ends: Ints  # (blocks, 2): the row and the column, numbered over all ranks
    values: Floats  # (blocks, modes, modes)

    def __getitem__(self, kept: Ints | slice) -> "Blocks":
        return Blocks(self.ends[kept], self.values[kept])

    @staticmethod
    def joined(parts: list["Blocks"]) -> "Blocks":
        return Blocks(*map(np.concatenate, zip(*((x.ends, x.values) for x in parts), strict=True)))

    def summed(self) -> "Blocks":
        """Sort the blocks, and add up those with the same row and column."""
        count, m = self.values.shape[:2]
        width = self.ends.max(initial=0) + 1
        keys, places = np.unique(self.ends[:, 0] * width + self.ends[:, 1], return_inverse=True)
        adding = scipy.sparse.csr_array(
            (np.ones(count), (places, range(count))), (len(keys), count)
        )
        values = adding @ self.values.reshape(count, m * m)
        return Blocks(np.column_stack(np.divmod(keys, width)), values.reshape(-1, m, m))


@dataclass(frozen=True)
class RigidMatrix:
    """The `CoarseMatrix` of a solid.

    Each thread's blocks are sorted by their rows, which may belong to any rank.
    """

    network: Network
    physics: Physics
    centres: Floats  # of this rank's nodes: (nodes, d)
    periods: Floats  # the sample's length along each periodic axis, and 0 along the others
    parts: list[Blocks]

    @property
    def width(self) -> int:
        return self.physics.null_mode_count

    @property
    def limits(self) -> tuple[int, int]:
        return DIRECT, GATHERED

    def gathered(self) -> "RigidMatrix":
        comm, own = self.network.comm, Blocks.joined(self.parts)
        centres = np.concatenate(comm.allgather(self.centres))
        whole = Blocks.joined(comm.allgather(own)).summed()
        return replace(self, network=self.network.gathered(), centres=centres, parts=[whole])

    def factorized(self) -> "RigidFactor":
        return RigidFactor(self)

    def coarsened(self, resources: ExitStack) -> tuple["RigidLevel", "RigidMatrix"]:
        transfer, coarse = _coarsened(self, resources)
        return RigidLevel(self, transfer, resources), coarse


@dataclass(frozen=True)
class Transfer:
    """Between a level and the next coarser one.

    A rotation about the parent's centre is one about the node's own centre, plus a translation.
    """

    members: Sparse  # (nodes, coarse nodes): 1 where that is the node's parent
    levers: Floats  # (nodes, d, rotations): those translations

    def prolong(self, coarse: Floats) -> Floats:
        d, rotations = self.levers.shape[1:]
        motions = self.members @ coarse.reshape(-1, d + rotations)
        motions[:, :d] += np.einsum("nar,nr->na", self.levers, motions[:, d:])
        return motions.ravel()

    def restrict(self, loads: Floats) -> Floats:
        """The transpose of `prolong`. It overwrites the loads."""
        d, rotations = self.levers.shape[1:]
        loads = loads.reshape(-1, d + rotations)
        loads[:, d:] += np.einsum("nar,na->nr", self.levers, loads[:, :d])
        return (self.members.T @ loads).ravel()

    def restrict_blocks(self, diagonal: Floats) -> Floats:
        """Galerkin's product for a block diagonal matrix, of which most blocks are 0."""
        used = np.flatnonzero(diagonal.any(axis=(1, 2)))
        moves, m = _moves(self.levers[used]), diagonal.shape[1]
        moved = (moves.mT @ diagonal[used] @ moves).reshape(len(used), m * m)
        return (self.members[used].T @ moved).reshape(-1, m, m)


def _moves(levers: Floats) -> Floats:
    """The matrices that give each node's rigid motion from its parent's."""
    d, rotations = levers.shape[1:]
    moves = np.tile(np.eye(d + rotations), (len(levers), 1, 1))
    moves[:, :d, d:] = levers
    return moves


class RigidLevel:
    """A `Level` that smooths by block Gauss–Seidel in each thread's part, and by Jacobi between.

    Vectors are flat, with the unknowns of a node next to each other.
    """

    def __init__(self, matrix: RigidMatrix, transfer: Transfer, resources: ExitStack) -> None:
        network, m = matrix.network, matrix.width
        self._comm, self._team, self._parts, self._m = network.comm, network.team, network.parts, m
        first, count = network.starts[network.comm.rank], len(matrix.centres)
        diagonal = np.zeros((count, m, m), matrix.parts[0].values.dtype)
        loose, self._rows = [], []
        for own, part in zip(matrix.parts, network.parts, strict=True):
            low, high = (own.ends - first - part.start).T
            size = part.stop - part.start
            inner = (low >= 0) & (high < size)
            diagonal[part][low[inner & (low == high)]] = own.values[inner & (low == high)]
            loose.append(own[~inner])
            starts = low.searchsorted(np.arange(size + 1))
            self._rows.append(
                (
                    starts,
                    np.where(inner & (low < high), high, -1).astype(np.int32),
                    own.values.ravel(),
                )
            )
        cut = _to_owners(network, Blocks.joined(loose))
        on_diagonal = cut.ends[:, 0] == cut.ends[:, 1]
        diagonal[cut.ends[on_diagonal, 0] - first] += cut.values[on_diagonal]
        cut = cut[~on_diagonal]
        others, columns = np.unique(cut.ends[:, 1], return_inverse=True)
        starts = (cut.ends[:, 0] - first).searchsorted(np.arange(count + 1))
        shape = (m * count, m * len(others))
        self._cut = scipy.sparse.bsr_array((cut.values, columns, starts), shape, blocksize=(m, m))
        self._star = _star(network, others, m, resources)
        self._diagonal, self._transfer = diagonal, transfer
        self._rest = np.zeros(count * m)

    def set_ground(self, ground: Floats) -> Floats:
        self._inverse = np.linalg.inv(_definite(self._diagonal + ground))
        return self._transfer.restrict_blocks(ground)

    def descend(self, b: Floats, x: Floats) -> Floats:
        self._sweep(blocks.first_sweep, b, x, self._rest)
        self._rest -= self._across(x)
        return self._transfer.restrict(self._rest)

    def ascend(self, b: Floats, x: Floats, correction: Floats, ax: Floats) -> None:
        x += self._transfer.prolong(BOOST * correction)
        before = self._across(x)
        np.negative(before, out=ax)
        self._sweep(blocks.last_sweep, b, x, ax)
        ax += self._across(x) - before

    def dots(self, a: Floats, b: Floats, c: Floats) -> Floats:
        return total(self._comm, np.array([a @ b, a @ c]))

    def combine(self, y: Floats, a: float, x: Floats, b: float) -> None:
        np.add(a * y, b * x, out=y)

    def _across(self, x: Floats) -> Floats:
        return self._cut @ self._star.fetch(x)

    def _sweep(self, kernel: Callable[..., None], *vectors: Floats) -> None:
        def part(i: int) -> None:
            at = self._parts[i]
            own = (x.reshape(-1, self._m)[at] for x in vectors)
            kernel(*self._rows[i], self._inverse[at].ravel(), *own, (0,) * self._m)

        self._team.map(part, range(len(self._parts)))


class RigidFactor:
    """A direct solver."""

    def __init__(self, matrix: RigidMatrix) -> None:
        [own], count, m = matrix.parts, len(matrix.centres), matrix.width
        diagonal, on_it = np.zeros((count, m, m)), own.ends[:, 0] == own.ends[:, 1]
        diagonal[own.ends[on_it, 0]] = own.values[on_it]
        above, shape = own[~on_it], (count * m,) * 2
        starts = above.ends[:, 0].searchsorted(np.arange(count + 1))
        upper = scipy.sparse.bsr_array(
            (above.values, above.ends[:, 1], starts), shape, blocksize=(m, m)
        )
        self._diagonal, self._off_diagonal = diagonal, upper + upper.T

    def set_ground(self, ground: Floats) -> None:
        places, diagonal = np.arange(len(ground) + 1), _definite(self._diagonal + ground)
        middle = scipy.sparse.bsr_array((diagonal, places[:-1], places), self._off_diagonal.shape)
        self._factor = scipy.sparse.linalg.splu(
            (self._off_diagonal + middle).tocsc(),
            "MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )

    def solve(self, b: Floats) -> Floats:
        return self._factor.solve(b)


def _definite(diagonal: Floats) -> Floats:
    """Add a stiffness to each mode that moves no node, such as a line's rotation about itself."""
    entries = diagonal.diagonal(0, 1, 2)
    sizes = entries.max(axis=1, keepdims=True)
    added = np.where(entries > 1e-13 * sizes, 1e-13 * entries, np.where(sizes > 0, sizes, 1))
    return diagonal + added[:, None] * np.eye(entries.shape[1])


def _to_owners(network: Network, loose: Blocks) -> Blocks:
    """Send each block to the rank of its row, and its transpose to that of its column."""
    apart = loose[loose.ends[:, 0] != loose.ends[:, 1]]
    both = Blocks.joined([loose, Blocks(apart.ends[:, ::-1], apart.values.mT)])
    owners = np.searchsorted(network.starts, both.ends[:, 0], "right") - 1
    parcels = [both[owners == rank] for rank in range(network.comm.size)]
    return Blocks.joined(network.comm.alltoall(parcels)).summed()


def _star(network: Network, numbers: Ints, width: int, resources: ExitStack) -> Star:
    """Return the star forest that fetches `width` values of each of these nodes."""
    owners = np.searchsorted(network.starts, numbers, "right") - 1
    places = width * (numbers - network.starts[owners])[:, None] + np.arange(width)
    size = width * network.size
    return Star(network.comm, size, owners.repeat(width), places.ravel(), resources)


def _coarsened(matrix: RigidMatrix, resources: ExitStack) -> tuple[Transfer, RigidMatrix]:
    """Return the transfer to the next coarser level, and that level's matrix."""
    network, physics, (count, d) = matrix.network, matrix.physics, matrix.centres.shape
    parent, coarse = next_level(network, network.degrees(), network.star(resources))
    offsets = np.repeat([x.start for x in coarse.parts], network.sizes)
    parent = np.where(parent < 0, -1, offsets + parent)
    has, size, m = parent >= 0, coarse.size, matrix.width
    entries = np.ones(has.sum()), parent[has], np.r_[0, np.cumsum(has)]
    members = scipy.sparse.csr_array(entries, (count, size))
    # An aggregate may lie across a periodic face, so its centre is found from one of its members.
    centres = np.zeros((size, d))
    centres[parent[has]] = matrix.centres[has]
    arms = matrix.centres - centres[parent]
    arms -= matrix.periods * np.round(quotient(arms, matrix.periods))
    shifts = quotient(members.T @ arms, members.sum(axis=0)[:, None])
    first = network.starts[network.comm.rank]
    numbers = np.where(has, coarse.starts[network.comm.rank] + parent, -1)
    table = np.column_stack([numbers, arms - shifts[parent]])
    ends = np.concatenate(
        [x.ends[(x.ends < first) | (x.ends >= first + count)] for x in matrix.parts]
    )
    others = np.unique(ends)
    fetched = _star(network, others, d + 1, resources).fetch(table.ravel())
    table = np.r_[table, fetched.reshape(-1, d + 1)]
    levers = physics.null_modes(tuple(table[:, 1:].T)).reshape(len(table), d, m)[..., d:].copy()

    def carried(own: Blocks) -> Blocks:
        is_own = (own.ends >= first) & (own.ends < first + count)
        rows = np.where(is_own, own.ends - first, count + others.searchsorted(own.ends))
        ends = table[rows, 0].astype(int)
        values = _moves(levers[rows[:, 0]]).mT @ own.values @ _moves(levers[rows[:, 1]])
        merges = (ends[:, 0] == ends[:, 1]) & (rows[:, 0] != rows[:, 1])
        values[merges] += values[merges].mT
        swaps = ends[:, 0] > ends[:, 1]
        values[swaps] = values[swaps].mT
        return Blocks(np.sort(ends), values)[ends.min(axis=1) >= 0].summed()

    def part(own: Blocks) -> Blocks:
        runs = [*slabs((len(own.ends),), 2**14)] or [slice(0)]
        return Blocks.joined([carried(own[at]) for at in runs]).summed()

    parts = network.team.map(part, matrix.parts)
    below = replace(matrix, network=coarse, centres=centres + shifts, parts=parts)
    return Transfer(members, levers[:count]), below
