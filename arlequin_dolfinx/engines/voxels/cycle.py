"""The preconditioner: smoothing on the lattice, around a correction from the coarse levels."""

from contextlib import ExitStack

import numpy as np

from ...base.arrays import Floats
from ..engine import Dirichlet
from . import kernels
from .corrections import Constants, Rigid
from .hierarchy import first_level
from .stencil import Stencil

SMOOTHED = 4.0  # the ratio of the largest eigenvalue to the least that the smoother damps
RIGID_DEGREE, RIGID_SMOOTHED = 4, 16.0  # for a solid, whose aggregates are larger


class Cycle:
    """The finest level, smoothed by a Chebyshev polynomial of Jacobi's iteration."""

    def __init__(
        self, stencil: Stencil, dirichlet: Dirichlet, contrast: float, resources: ExitStack
    ) -> None:
        self.stencil, self.slab = stencil, stencil.slab
        diagonal = stencil.evaluate(stencil.diagonals)
        if len(stencil.ground):
            diagonal += stencil.ground
        self.slab.fold(diagonal)
        self.slab.spread(diagonal)
        for i, own in enumerate(diagonal):
            own[self.slab.on_faces(dirichlet.of(i))] = 0
        self.slab.exchange(diagonal)
        self.slab.team.map(lambda at: kernels.invert(diagonal[:, at]), self.slab.parts)
        self.inverse = diagonal
        degree, low = (2 if stencil.largest < 2.5 else 3), min(stencil.largest / SMOOTHED, 0.5)
        is_rigid = len(diagonal) > 1 and not len(stencil.ground)
        if is_rigid:
            degree, low = RIGID_DEGREE, stencil.largest / RIGID_SMOOTHED
        roots = np.cos(np.pi * (np.arange(degree) + 0.5) / degree)
        self.weights = (2 / (stencil.largest + low + (stencil.largest - low) * roots)).tolist()
        mean = self.inverse[0] if len(diagonal) == 1 else self.inverse.mean(axis=0)
        parent, network = first_level(stencil, mean)
        self.coarse: Constants | Rigid
        if is_rigid:
            # The shift is far below the sample's least eigenvalue, and above rounding errors.
            shift = max(1e-2 / contrast / max(self.slab.grid.shape) ** 2, 1e-13)
            self.coarse = Rigid(stencil, self.inverse, parent, network, shift, resources)
        else:
            self.coarse = Constants(stencil, parent, network, resources)

    def apply(self, r: Floats, z: Floats, work: Floats) -> tuple[Floats, Floats]:
        """Approximate A⁻¹ r, given the first relaxation z = weights[0] × inverse × r.

        It returns the result and the spare vector, which are z and `work` in either order.
        """
        self.slab.fold(z)
        self.slab.spread(z)
        for weight in self.weights[1:]:
            z, work = self._relax(r, z, work, weight), z
        self._sweep(kernels.RESIDUAL, r, z, work, 0.0)
        self.slab.fold(work)
        self.coarse.correct(work, z)
        self.slab.spread(z)
        for weight in self.weights[::-1]:
            z, work = self._relax(r, z, work, weight), z
        return z, work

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
