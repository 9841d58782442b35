"""The preconditioner of the Stokes system: one multigrid cycle for each of its four unknowns.

For a velocity, the cycle inverts the Laplacian. For the pressure, the inverse of the Schur
complement is approximated by the identity, which is right within a pore, plus the inverse of
Darcy's operator −div(w ∇p), which is right from pore to pore. Here w is the velocity that a unit
force would drive against the walls alone, with no pressure.

MINRES needs a preconditioner that is linear, so the coarse levels take no Krylov steps.
"""

from contextlib import ExitStack
from itertools import product

import numpy as np

from ...base.arrays import Floats, Ints
from ..voxels.cycle import chebyshev
from ..voxels.hierarchy import Links, Network, merged_cut, sorted_links
from ..voxels.kcycle import CoarseSolver, LinearCycle, coarse_solver
from ..voxels.levels import NetworkMatrix
from . import geometry, sweeps
from .geometry import PRESSURE
from .grid import Grid

# These gave the least time on scans, fibres and packed grains.
EDGE = 3  # of the boxes in which nodes are aggregated, along the axis with the shortest cells
WEIGHTS = chebyshev(degree=2, largest=2.0, ratio=8.0)  # of the smoother's Jacobi steps
BOOST = 1.5, 3.0  # on the coarse corrections of the velocity and of the pressure


class Preconditioner:
    """Creating and applying it are collective."""

    def __init__(self, grid: Grid, resources: ExitStack) -> None:
        self.grid, self._work = grid, grid.vector(np.float32)
        self._darcy = np.zeros((grid.size, 3), np.float32)
        self._parent = np.zeros(grid.size, np.int32)  # in the numbering of each thread's part
        slopes = np.array(grid.slopes)
        box = np.maximum(np.round(EDGE * slopes / slopes.max()), 1).astype(int)
        self._sizes = grid.team.map(
            lambda at: geometry.aggregate(
                grid.neighbours, at.start, grid.places[at], grid.counts, box, self._parent[at]
            ),
            grid.parts,
        )
        self._loads = [np.zeros(self._offsets(width)[-1]) for width in (3, 1)]
        links = np.array([grid.links])
        self._solvers = [self._coarse_solver(0, 3, links, resources)]
        self._set_darcy()
        self._solvers.append(self._coarse_solver(PRESSURE, 1, self._darcy, resources))

    def apply(self, out: Floats, r: Floats) -> float:
        """Set `out` to the preconditioned r, and return r · out."""
        grid = self.grid
        if self._work.dtype != r.dtype:
            self._work = grid.vector(r.dtype)
        z, spare = self._work, out  # The count of relaxations is odd, so the last one fills `out`.
        grid.each(sweeps.first_relaxation, z, r, grid.inverse, WEIGHTS[0])
        for weight in WEIGHTS[1:]:
            self._relax(spare, z, r, weight)
            z, spare = spare, z
        self._restrict(z, r)
        self._correct(z)
        for weight in WEIGHTS[:0:-1]:
            self._relax(spare, z, r, weight)
            z, spare = spare, z
        grid.exchange(z)
        return grid.summed(sweeps.relax, out, z, r, *self._coefficients, WEIGHTS[0], 1.0)

    @property
    def _coefficients(self) -> tuple[object, ...]:
        grid = self.grid
        return grid.neighbours, grid.links, grid.walls, grid.inverse, self._darcy

    def _relax(self, out: Floats, z: Floats, r: Floats, weight: float) -> None:
        self.grid.exchange(z)
        self.grid.each(sweeps.relax, out, z, r, *self._coefficients, weight, 0.0)

    def _restrict(self, z: Floats, r: Floats) -> None:
        def part(i: int) -> None:
            at, loads = self.grid.parts[i], self._of_part(i, self._loads)
            sweeps.restrict(at.start, at.stop, z, r, *self._coefficients, self._parent, *loads)

        self.grid.exchange(z)
        self.grid.team.map(part, range(len(self._sizes)))

    def _correct(self, z: Floats) -> None:
        grid, found = self.grid, [np.zeros(len(x)) for x in self._loads]
        for solver, loads, boost, x in zip(self._solvers, self._loads, BOOST, found, strict=False):
            np.multiply(solver.solve(loads), boost, out=x)

        def part(i: int) -> None:
            at = grid.parts[i]
            sweeps.prolong(
                at.start, at.stop, z, grid.inverse, self._parent, *self._of_part(i, found)
            )

        grid.team.map(part, range(len(self._sizes)))

    def _offsets(self, width: int) -> Ints:
        """Where each part's coarse nodes begin. A part ends with the dummy of a `Network`."""
        return np.cumsum([0, *(width * size + 1 for size in self._sizes)])

    def _of_part(self, i: int, coarse: list[Floats]) -> list[Floats]:
        """One thread's part of the coarse velocities and pressures."""
        before, size = sum(self._sizes[:i]), self._sizes[i]
        return [x[n * before + i :][: n * size + 1] for x, n in zip(coarse, (3, 1), strict=True)]

    def _set_darcy(self) -> None:
        """Darcy's conductances, from one cycle for the velocity, and their diagonal."""
        grid, own = self.grid, self.grid.own
        force, w = grid.vector(np.float32), grid.vector(np.float32)
        for axis in range(3):
            grid.add_force(force, axis)
        self.apply(w, force)
        for axis, link in enumerate(grid.links):
            velocity = np.maximum(w[own, axis], grid.inverse[own, axis])
            self._darcy[own, axis] = link * velocity / np.maximum(force[own, axis], 0.5)
        grid.exchange(self._darcy)
        diagonal = sum(
            self._darcy[own, a] + self._darcy[:, a][grid.neighbours[own, 2 * a + 1]]
            for a in range(3)
        )
        grid.inverse[own, PRESSURE] /= np.where(diagonal, diagonal, np.inf)
        grid.exchange(grid.inverse)

    def _coarse_solver(
        self, column: int, width: int, weights: Floats, resources: ExitStack
    ) -> CoarseSolver:
        """For Galerkin's matrix on the aggregates. See `geometry.coarse_links`."""
        grid, offsets = self.grid, self._offsets(width)
        sizes = np.diff(offsets).tolist()

        def block(i: int) -> Links:
            at = grid.parts[i]
            found = geometry.coarse_links(
                grid.neighbours,
                at.start,
                self._parent[at],
                grid.inverse,
                weights,
                column,
                width,
                sizes[i],
            )
            return sorted_links(Links(*found), sizes[i])

        blocks = grid.team.map(block, range(len(sizes)))
        first = sum(grid.comm.allgather(offsets[-1])[: grid.comm.rank])
        numbers = np.zeros(grid.size, np.int64)  # of each node's first coarse node, over all ranks
        for at, offset in zip(grid.parts, offsets, strict=False):
            numbers[at] = first + offset + width * self._parent[at]
        grid.exchange(numbers)
        own, other, c = self._leaving(numbers, column, width, weights)
        cut = merged_cut(own - first, other, c, first)
        network = Network(grid.comm, grid.team, blocks, sizes, cut, np.zeros(offsets[-1]))
        solver = coarse_solver(NetworkMatrix(network), resources, LinearCycle)
        # What a constant loses is the conductance to the ground.
        self._restrict((grid.inverse > 0).astype(np.float32), grid.vector(np.float32))
        solver.set_ground((-self._loads[column == PRESSURE]).clip(0))
        return solver

    def _leaving(
        self, numbers: Ints, column: int, width: int, weights: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """The links from each part to the planes next to it: their two coarse nodes and weights."""
        grid, found = self.grid, []
        for at, side, k in product(grid.parts, range(2), range(width)):
            beside = grid.neighbours[at, side]
            nodes = at.start + np.flatnonzero((beside < at.start) | (beside >= at.stop))
            others = grid.neighbours[nodes, side]
            is_link = grid.inverse[nodes, column + k] * grid.inverse[others, column + k] > 0
            nodes, others = nodes[is_link], others[is_link]
            c = weights[np.minimum(others if side else nodes, len(weights) - 1), 0]
            found.append((numbers[nodes] + k, numbers[others] + k, c.astype(float)))
        own, other, c = map(np.concatenate, zip(*found, strict=True))
        return own, other, c
