"""Solving on the coarse levels: the K-cycle of multigrid, after Notay and Vassilevski.

Functions that are constant on aggregates approximate poorly, so a V-cycle would slow down with each
level. Two steps of conjugate gradients on each level make up for that.
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Protocol

import numpy as np
import scipy.sparse.csgraph
import scipy.sparse.linalg

from ...base.arrays import Floats
from ...base.ranks import total
from . import kernels, sweeps
from .hierarchy import Network, next_level

DIRECT = 500  # nodes, up to which a level is factorized
GATHERED = 40_000  # nodes, up to which each rank takes a level whole, and waits for no other
STALLED = 1.5  # a level that is not this much smaller than the last has ceased to coarsen
TWICE = 3.0  # a level takes two steps only if it is this much smaller than the last that did
BOOST = 1.5  # a function that is constant on aggregates is too stiff, so its correction falls short


class CoarseSolver(Protocol):
    def solve(self, b: Floats) -> Floats:
        """An approximate solution, valid until the next call. It may overwrite b."""

    def cluster_sums(self, values: Floats) -> Floats:
        """For each node, the sum of the values over all the nodes that are joined to it."""


def coarse_solver(
    network: Network, above: float, doubled: float, resources: ExitStack
) -> CoarseSolver:
    """`above` counts the nodes of the level above, and `doubled` of the last visited twice."""
    size = int(network.starts[-1])
    stalled = size * STALLED > above
    is_whole = network.comm.size == 1 and len(network.blocks) == 1 and not len(network.cut.c)
    if not is_whole and (size <= GATHERED or stalled):
        return Gathered(network, coarse_solver(network.gathered(), np.inf, doubled, resources))
    if is_whole and (size <= DIRECT or size * 1.1 > above):
        return Direct(network)
    return Level(network, doubled, resources)


def two_steps(
    cycle: Callable[[Floats, Floats, Floats], None],
    dots: Callable[[Floats, Floats, Floats], Floats],
    combine: Callable[[Floats, float, Floats, float], object],
    b: Floats,
    vectors: list[Floats],
) -> Floats:
    """Of flexible conjugate gradients. `cycle(b, x, ax)` gives a direction and its product."""
    x, ax, y, ay = vectors
    cycle(b, x, ax)
    energy, work = dots(x, ax, b)
    if not energy > 0:
        return x
    step = work / energy
    combine(b, 1.0, ax, -step)
    cycle(b, y, ay)
    (own, cross), (work, _) = dots(y, ay, ax), dots(y, b, b)
    rest = own - cross**2 / energy
    second = work / rest if rest > 1e-10 * abs(own) else 0.0
    combine(x, step - second * cross / energy, y, second)
    return x


class Level:
    """Gauss–Seidel inside each block, and Jacobi across the cut."""

    def __init__(self, network: Network, doubled: float, resources: ExitStack) -> None:
        self._comm, self._team, self._parts = network.comm, network.team, network.parts
        self._cut, self._star = network.cut, network.star(resources)
        self._rows = [x.by_rows(n) for x, n in zip(network.blocks, network.sizes, strict=True)]
        degree, size = network.degrees(), int(network.starts[-1])
        self._parent, coarse = next_level(network, degree, self._star)
        self._inverse = degree + network.ground
        kernels.invert(self._inverse[None])
        self._twice = size * TWICE <= doubled
        self._vectors = np.zeros((4 if self._twice else 2, len(degree)))
        self._coarse_parts, self._rest = coarse.parts, np.zeros(len(coarse.ground))
        starts = np.repeat([x.start for x in coarse.parts], network.sizes)
        self._cut_parent = (starts + self._parent)[network.cut.own]
        self._coarse = coarse_solver(coarse, size, size if self._twice else doubled, resources)

    def solve(self, b: Floats) -> Floats:
        if not self._twice:
            self._cycle(b, *self._vectors)
            return self._vectors[0]
        return two_steps(self._cycle, self._dots, self._combine, b, list(self._vectors))

    def cluster_sums(self, values: Floats) -> Floats:
        sums, pairs = (
            np.empty(len(self._rest)),
            list(zip(self._parts, self._coarse_parts, strict=True)),
        )
        for at, below in pairs:
            kernels.restrict(sums[below], values[at], self._parent[at])
        sums = self._coarse.cluster_sums(sums)
        joined = np.concatenate([sums[below][self._parent[at]] for at, below in pairs])
        return np.where(self._parent < 0, values, joined)

    def _cycle(self, b: Floats, x: Floats, ax: Floats) -> None:
        rows, parent, inverse, rest = self._rows, self._parent, self._inverse, self._rest
        cut, below = self._cut, self._coarse_parts
        self._each(
            lambda i, at: sweeps.first_sweep(
                *rows[i], inverse[at], b[at], x[at], parent[at], rest[below[i]]
            )
        )
        np.add.at(rest, self._cut_parent, cut.c * self._star.fetch(x))
        coarse = self._coarse.solve(rest)
        self._each(lambda i, at: sweeps.correct(x[at], coarse[below[i]], parent[at], BOOST, ax[at]))
        beyond = self._star.fetch(x)
        np.add.at(ax, cut.own, cut.c * beyond)
        self._each(lambda i, at: sweeps.last_sweep(*rows[i], inverse[at], b[at], x[at], ax[at]))
        np.add.at(ax, cut.own, cut.c * (beyond - self._star.fetch(x)))

    def _each[R](self, function: Callable[[int, slice], R]) -> list[R]:
        return self._team.map(lambda i: function(i, self._parts[i]), range(len(self._parts)))

    def _combine(self, y: Floats, a: float, x: Floats, b: float) -> None:
        self._each(lambda _, at: kernels.combine(y[at], a, x[at], b))

    def _dots(self, a: Floats, b: Floats, c: Floats) -> Floats:
        own = self._each(lambda _, at: kernels.dots(a[at], b[at], c[at]))
        return total(self._comm, np.sum(own, axis=0))


class Gathered:
    def __init__(self, network: Network, solver: CoarseSolver) -> None:
        self._comm, self._starts, self._solver = network.comm, network.starts, solver

    def solve(self, b: Floats) -> Floats:
        return self._on_whole(self._solver.solve, b)

    def cluster_sums(self, values: Floats) -> Floats:
        return self._on_whole(self._solver.cluster_sums, values)

    def _on_whole(self, function: Callable[[Floats], Floats], own: Floats) -> Floats:
        whole, rank = np.empty(self._starts[-1]), self._comm.rank
        self._comm.Allgatherv(own, [whole, np.diff(self._starts)])
        return function(whole)[self._starts[rank] : self._starts[rank + 1]]


class Direct:
    """A cluster that floats gets a spring at its stiffest node."""

    def __init__(self, network: Network) -> None:
        [(low, high, c)], size = network.blocks, len(network.ground)
        links = scipy.sparse.csr_array((c.astype(float), (low, high)), shape=(size, size))
        diagonal = network.degrees() + network.ground
        _, cluster = scipy.sparse.csgraph.connected_components(links, directed=False)
        self._cluster = cluster
        order = np.argsort(-diagonal, kind="stable")
        stiffest = order[np.unique(cluster[order], return_index=True)[1]]
        diagonal[stiffest[np.bincount(cluster, network.ground) == 0]] *= 2
        self._active = diagonal > 0
        # The last bits keep it definite at any contrast.
        matrix = scipy.sparse.diags_array(diagonal * (1 + 1e-15) + ~self._active) - links - links.T
        self._factor = scipy.sparse.linalg.splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    def solve(self, b: Floats) -> Floats:
        return self._factor.solve(b * self._active)

    def cluster_sums(self, values: Floats) -> Floats:
        return np.bincount(self._cluster, values)[self._cluster]
