"""The matrix-free `Engine`. Numba is imported only when the first operator opens."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...base.arrays import Floats
from ...base.errors import InputError
from ...base.ranks import Comm
from ...base.threads import Team
from ...case.settings import SolverSettings
from ...media.material import Material
from ..engine import Boundary, Operator, periodic_axes
from ..log import SolverLog
from ..spaces.discretization import Discretization
from ..spaces.lattice import Lattice
from .precision import Precision
from .slab import Slab
from .terms import terms_of

if TYPE_CHECKING:
    from .operator import VoxelOperator

SMALL = 1.5e5  # unknowns, up to which double precision costs little
KERNELS = 8e7  # bytes of Numba and the compiled code


class VoxelEngine:
    is_direct = False

    def __init__(
        self,
        discretization: Discretization,
        comm: Comm,
        threads: int,
        settings: SolverSettings,
        log: SolverLog,
    ) -> None:
        self.discretization, self.comm, self.threads = discretization, comm, threads
        self.settings, self.log = settings, log
        if (nodes := discretization.sample.node_count / comm.size) > 2e9:
            raise InputError(
                f"The fine mesh has {nodes:.3g} nodes on each rank, and a rank's 32-bit indices "
                "count to 2e+09. Crop the sample, or use more ranks."
            )

    @cached_property
    def space(self) -> Lattice:
        space = self.discretization.space(self.comm, Team(self.threads))
        assert isinstance(space, Lattice)
        return space

    @contextmanager
    def operator(
        self,
        material: Material,
        boundary: Boundary,
        *,
        weight: Floats | None = None,
        mass: Floats | None = None,
    ) -> Iterator["VoxelOperator"]:
        from .operator import VoxelOperator
        from .stencil import stencil_of

        resources, precision = ExitStack(), self._precision(material)
        with self.log.clock("assemble"):
            slab = Slab(
                self.space, resources, periodic=periodic_axes(boundary, self.space.dimension)
            )
            stencil = stencil_of(slab, material, weight, mass, precision.coefficients)
        yield VoxelOperator(
            stencil,
            material,
            boundary,
            precision=precision,
            max_iterations=self.settings.max_iterations,
            log=self.log,
            resources=resources,
        )
        resources.close()  # Freeing is collective, so it is skipped after an error.

    def operators(self, material: Material, boundaries: Sequence[Boundary]) -> Iterator[Operator]:
        with self.operator(material, boundaries[0]) as operator:
            for boundary in boundaries:
                operator.constrain(boundary)
                yield operator

    def bytes_needed(self, *, periodic: bool) -> int:
        sample, c = self.discretization.sample, self.discretization.physics.components
        coefficient, step = 4, 4
        terms = sample.dimension
        if self.discretization.conforming:
            terms = len(terms_of(sample.material, self.discretization.physics.loads).matrices)
        # The solution, five vectors, the diagonal, the coefficients, and the parents.
        fine = c * (8 + 5 * step + 4) + terms * coefficient + 4
        fine += 2 * sample.dimension * (sample.material.contacts is not None)
        # These are measured. Aggregates are smaller in 2D, and where one axis is stiffer.
        is_even = sample.material.is_scalar and self._aspect < 2
        coarse = 24 if sample.dimension == 3 and is_even else 38
        coarse += 110 * (c > 1)  # the blocks between rigid aggregates
        return int(KERNELS + (fine + coarse) * sample.node_count / self.comm.size)

    def close(self) -> None:
        vars(self).pop("space", None)

    @property
    def _aspect(self) -> float:
        sample = self.discretization.sample
        spacing = np.divide(sample.extent, sample.fine_shape)
        return spacing.max() / spacing.min()

    def _precision(self, material: Material) -> Precision:
        sample = self.discretization.sample
        unknowns = sample.node_count * self.discretization.physics.components
        return Precision.of(
            self.settings.tolerance,
            contrast=material.contrast * self._aspect**2,
            cells=max(sample.fine_shape),
            is_delicate=unknowns <= SMALL and not material.is_diagonal,
        )
