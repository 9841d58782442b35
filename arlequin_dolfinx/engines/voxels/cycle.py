"""The preconditioner: smoothing on the lattice, around a correction from the coarse levels."""

from contextlib import ExitStack

import numpy as np

from ...base.arrays import Floats
from . import kernels
from .hierarchy import first_level
from .levels import BOOST, coarse_solver
from .stencil import Stencil

SMOOTHED = 4.0  # the ratio of the largest eigenvalue to the least that the smoother damps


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

    def cluster_sums(self, values: Floats) -> Floats:
        """Of values on the lattice, for each node of the first coarse level."""
        sums = np.empty(len(self._coarse_loads))
        for at, below in self._pairs:
            kernels.restrict(sums[below], values[at], self._parent[at])
            sums[below.stop - 1] = 0
        return self._coarse.cluster_sums(sums)

    def add_coarse(self, field: Floats, coarse: Floats, weight: float) -> None:
        parent, pairs = self._parent, self._pairs
        self.slab.team.map(
            lambda at: kernels.prolong(field[at[0]], coarse[at[1]], parent[at[0]], weight), pairs
        )

    def _correct(self, residual: Floats, z: Floats) -> None:
        parent, b, team = self._parent, self._coarse_loads, self.slab.team
        team.map(lambda at: kernels.restrict(b[at[1]], residual[at[0]], parent[at[0]]), self._pairs)
        self.add_coarse(z, self._coarse.solve(b), BOOST)

    def _relax(self, r: Floats, z: Floats, out: Floats, weight: float) -> Floats:
        self._sweep(kernels.RELAX, r, z, out, weight)
        self.slab.fold(out, z)
        self.slab.spread(out)
        return out

    def _sweep(self, mode: int, r: Floats, z: Floats, out: Floats, weight: float) -> None:
        self.slab.team.map(
            lambda at: self.stencil.sweep(mode, out, z, at, r, self.inverse, weight),
            self.slab.parts,
        )
