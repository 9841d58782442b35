"""The `FlowEngine` for pixels and voxels. Numba is imported only when it first solves.

It solves the textbook scheme, whose wall is too slippery where a gap is a few cells wide. That
gives the formulation "primal". The chord rule makes the wall exact for a slit, by stronger links.
The textbook's flow u is admissible under that rule too, so with W for its dissipation in the added
links, K (K + W)⁻¹ K is the Rayleigh–Ritz value of that rule. It needs no second solve, and gives
the formulation "dual". The two converge to one limit, and their gap measures the wall's weight.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...base.arrays import Floats, Named, slabs
from ...base.distributed import GlobalArray
from ...base.errors import InputError
from ...base.ranks import Comm, share
from ...base.tensors import matrix_function, power, symmetric
from ...base.threads import Team
from ...case.lengths import half_sides
from ...case.settings import SolverSettings
from ...media.sample import Sample
from ...physics.physics import Physics
from ..log import SolverLog
from ..voxels.engine import KERNELS
from .engine import Face, Flows

if TYPE_CHECKING:
    from .grid import Grid

# Measured bytes: for each cell of fluid, for each of its further flows that a period keeps, and for
# each cell of the sample.
FLUID, FLOW, CELL = 250, 16, 6


@dataclass
class VoxelCells:
    """The `FlowCells` of voxels. A slice is of layers along x."""

    comm: Comm
    physics: Physics
    half: Floats
    shape: tuple[int, ...]

    @property
    def runs(self) -> Iterator[slice]:
        own = share(self.comm, self.shape[0])
        runs = slabs((len(own), *self.shape[1:]))
        return (slice(own.start + at.start, own.start + at.stop) for at in runs)

    def centres(self, at: slice) -> list[Floats]:
        first, *others = (np.linspace(-1, 1, 2 * n + 1)[1::2] for n in self.shape)
        return [first[at], *others]

    def means(self, values: Floats, at: slice, factors: Sequence[Floats]) -> Floats:
        for factor in reversed(factors):
            values = np.moveaxis(values @ factor.T.astype(values.dtype), -1, 1)
        return values.astype(float) / math.prod(self.shape)

    def pieces(self, arrays: Callable[[slice], Named]) -> Iterator[tuple[range, Named]]:
        return ((range(at.start, at.stop), arrays(at)) for at in self.runs)


class VoxelFlowEngine:
    field_type = np.float32

    def __init__(
        self,
        sample: Sample,
        physics: Physics,
        comm: Comm,
        threads: int,
        settings: SolverSettings,
        log: SolverLog,
    ) -> None:
        self.sample, self.team, self.settings, self.log = sample, Team(threads), settings, log
        self.space = VoxelCells(comm, physics, half_sides(sample.extent), sample.fine_shape)
        if (cells := sample.node_count / comm.size) > 5e8:
            raise InputError(
                f"Each rank has {cells:.3g} cells, and the 32-bit indices of a flow count to "
                f"5e+08. Crop the sample, or use {math.ceil(cells * comm.size / 5e8)} ranks."
            )

    def solve(self, fluid: GlobalArray, faces: Sequence[Face], axes: Sequence[int]) -> Flows:
        from . import minres, sweeps
        from .geometry import LONGEST
        from .grid import Grid
        from .preconditioner import Preconditioner

        sample, resources = self.sample, ExitStack()
        spacing = np.divide(sample.extent, sample.fine_shape)
        unit = float(np.exp(np.log(spacing).mean()))
        with self.log.clock("assemble"):
            comm = self.space.comm
            grid = Grid(fluid, sample.refine, spacing / unit, faces, comm, self.team, resources)
            preconditioner = Preconditioner(grid, resources)
        with self.log.clock("solve"):
            flows = [minres.solve(grid, preconditioner, x, self.settings, self.log) for x in axes]
            del preconditioner
            flows = [x.astype(np.result_type(*flows), copy=False) for x in flows]
            textbook, walls = np.zeros((2, len(axes), len(axes)))
            for j, y in enumerate(flows):
                r = minres.residual(grid, y, axes[j])
                for i, x in enumerate(flows[: j + 1]):
                    textbook[i, j] = textbook[j, i] = minres.work(grid, x, axes[i], y, r)
                    walls[i, j] = walls[j, i] = grid.summed(sweeps.on_walls, x, y, grid.chords)
        resources.close()  # Freeing is collective, so it is skipped after an error.
        # In a wider slit both formulations are the textbook's, so their gap hides its error.
        self.log.truncation = max(self.log.truncation, 2 / LONGEST**2)
        textbook = matrix_function(lambda x: x.clip(0), textbook)
        chord = symmetric(textbook @ power(textbook + walls, -1) @ textbook)
        scale = unit**2 / math.prod(sample.fine_shape)
        tensors = {"primal": scale * textbook, "dual": scale * chord}
        return Flows(tensors, [partial(self._field, grid, x, unit) for x in flows])

    def _field(self, grid: "Grid", x: Floats, unit: float, at: slice) -> Floats:
        found = grid.cell_means(x, at)
        found[:3] *= unit**2
        found[3] *= unit
        return found if self.sample.dimension == 3 else found[[0, 1, 3, 4], ..., 0]

    def bytes_needed(self, *, periodic: bool) -> int:
        sample = self.sample
        porosity = sample.fractions() @ (sample.magnitudes() > 0)
        each = CELL + porosity * (FLUID + FLOW * (sample.dimension - 1) * periodic)
        first, *others = sample.fine_shape
        return int(
            KERNELS + each * (math.ceil(first / self.space.comm.size) + 3) * math.prod(others)
        )

    def close(self) -> None:
        pass
