"""The preconditioner: a K-cycle of multigrid, after Notay and Vassilevski.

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
from .hierarchy import Network, first_level, next_level
from .stencil import Stencil

DIRECT = 500  # nodes, up to which a level is factorized
GATHERED = 40_000  # nodes, up to which each rank takes a level whole, and waits for no other
STALLED = 1.5  # a level that is not this much smaller than the last has ceased to coarsen
TWICE = 3.0  # a level takes two steps only if it is this much smaller than the last that did
BOOST = 1.5  # a function that is constant on aggregates is too stiff, so its correction falls short
SMOOTHED = 4.0  # the ratio of the largest eigenvalue to the least that the smoother damps


class CoarseSolver(Protocol):
    def solve(self, b: Floats) -> Floats:
        """An approximate solution, valid until the next call. It may overwrite b."""


class Cycle:
    """The finest level, smoothed by a Chebyshev polynomial of Jacobi's iteration.

    All components share the coarse levels.
    """

    def __init__(self, stencil: Stencil, held: tuple[int, ...], resources: ExitStack) -> None:
        self.stencil, self.slab = stencil, stencil.slab
        diagonal = stencil.evaluate(stencil.diagonals)
        if len(stencil.ground):
            diagonal += stencil.ground
        self.slab.fold(diagonal)
        self.slab.spread(diagonal)
        diagonal[:, self.slab.on_faces(held)] = 0
        self.slab.team.map(lambda at: kernels.invert(diagonal[:, at]), self.slab.parts)
        self.inverse = diagonal
        degree, low = (2 if stencil.largest < 2.5 else 3), min(stencil.largest / SMOOTHED, 0.5)
        roots = np.cos(np.pi * (np.arange(degree) + 0.5) / degree)
        self.weights = (2 / (stencil.largest + low + (stencil.largest - low) * roots)).tolist()
        mean = self.inverse[0] if len(diagonal) == 1 else self.inverse.mean(axis=0)
        self._parent, network = first_level(stencil, mean)
        self._pairs = list(zip(self.slab.parts, network.parts, strict=True))
        self._coarse_loads = np.zeros(len(network.ground))
        self._coarse = coarse_solver(network, np.inf, np.inf, resources)

    def apply(self, r: Floats, z: Floats, work: Floats) -> tuple[Floats, Floats]:
        """From z = weights[0] inverse r, on to z ≈ A⁻¹ r. Returns z and `work`, maybe swapped."""
        self.slab.fold(z)
        self.slab.spread(z)
        for weight in self.weights[1:]:
            z, work = self._relax(r, z, work, weight), z
        self._sweep(kernels.RESIDUAL, r, z, work, 0.0)
        self.slab.fold(work)
        for residual, field in zip(work, z, strict=True):
            self._correct(residual, field)
        self.slab.spread(z)
        for weight in self.weights[::-1]:
            z, work = self._relax(r, z, work, weight), z
        return z, work

    def _correct(self, residual: Floats, z: Floats) -> None:
        parent, b, team = self._parent, self._coarse_loads, self.slab.team
        team.map(lambda at: kernels.restrict(b[at[1]], residual[at[0]], parent[at[0]]), self._pairs)
        x = self._coarse.solve(b)
        team.map(lambda at: kernels.prolong(z[at[0]], x[at[1]], parent[at[0]], BOOST), self._pairs)

    def _relax(self, r: Floats, z: Floats, out: Floats, weight: float) -> Floats:
        self._sweep(kernels.RELAX, r, z, out, weight)
        self.slab.fold(out, z)
        self.slab.spread(out)
        return out

    def _sweep(self, mode: int, r: Floats, z: Floats, out: Floats, weight: float) -> None:
        def part(at: slice) -> None:
            for i, inverse in enumerate(self.inverse):
                self.stencil.sweep(mode, out[i, at], z, i, at, r[i, at], inverse[at], weight)

        self.slab.team.map(part, self.slab.parts)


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
        x, ax = self._vectors[:2]
        self._cycle(b, x, ax)
        energy, work = self._dots(x, ax, b)
        if not (self._twice and energy > 0):
            return x
        step, (y, ay) = work / energy, self._vectors[2:]
        self._each(lambda _, at: kernels.combine(b[at], 1.0, ax[at], -step))
        self._cycle(b, y, ay)
        (own, cross), (work, _) = self._dots(y, ay, ax), self._dots(y, b, b)
        rest = own - cross**2 / energy
        second = work / rest if rest > 1e-10 * abs(own) else 0.0
        self._each(
            lambda _, at: kernels.combine(x[at], step - second * cross / energy, y[at], second)
        )
        return x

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

    def _dots(self, a: Floats, b: Floats, c: Floats) -> Floats:
        own = self._each(lambda _, at: kernels.dots(a[at], b[at], c[at]))
        return total(self._comm, np.sum(own, axis=0))


class Gathered:
    def __init__(self, network: Network, solver: CoarseSolver) -> None:
        self._comm, self._starts, self._solver = network.comm, network.starts, solver

    def solve(self, b: Floats) -> Floats:
        whole, rank = np.empty(self._starts[-1]), self._comm.rank
        self._comm.Allgatherv(b, [whole, np.diff(self._starts)])
        return self._solver.solve(whole)[self._starts[rank] : self._starts[rank + 1]]


class Direct:
    """A cluster that floats gets a spring at its stiffest node."""

    def __init__(self, network: Network) -> None:
        [(low, high, c)], size = network.blocks, len(network.ground)
        links = scipy.sparse.csr_array((c.astype(float), (low, high)), shape=(size, size))
        diagonal = network.degrees() + network.ground
        _, cluster = scipy.sparse.csgraph.connected_components(links, directed=False)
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
