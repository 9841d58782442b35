"""The matrix-free `Engine`. Numba is imported only when the first operator opens."""

import math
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
from ..spaces.lattice import RUN, Lattice
from .precision import Precision
from .slab import Slab
from .terms import terms_of

if TYPE_CHECKING:
    from .operator import VoxelOperator

SMALL = 1.5e5  # unknowns, up to which double precision costs little
KERNELS = 8e7  # bytes of Numba and the compiled code
# Measured bytes for each node, by dimension: of the coarse levels on the roughest media, of a
# solid's in single precision, and of the arrays in which a thread works on a run of planes.
COARSE, RIGID_COARSE, TEMPORARY = {2: 14, 3: 11}, {2: 35, 3: 60}, 100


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
                f"count to 2e+09. Crop the sample, or use {math.ceil(nodes * comm.size / 2e9)} "
                "ranks."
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

    @property
    def field_type(self) -> type:
        precision = self._precision(self.discretization.sample.material)
        return precision.of_field(self.settings.tolerance)

    def bytes_needed(self, *, periodic: bool) -> int:
        layout, sample = self.discretization, self.discretization.sample
        material, c, d = sample.material, layout.physics.components, sample.dimension
        precision = self._precision(material)
        coefficient, step, field, block = (
            np.dtype(x).itemsize
            for x in (precision.coefficients, precision.steps, self.field_type, precision.blocks)
        )
        terms = 1 if material.is_scalar and material.contacts is None else d
        if layout.conforming:
            terms = len(terms_of(material, layout.physics.loads).matrices)
        elif not material.is_diagonal:
            terms += 3**d // 2
        # The solution, four vectors, the inverse diagonal, the coefficients, and the parents.
        fine = c * (field + 4 * step + 2) + terms * coefficient + 4
        coarse = COARSE[d] if c == 1 else RIGID_COARSE[d] * (1 + block / 4) / 2
        if material.has_pores:
            coarse *= sample.fractions() @ (material.magnitudes > 0)
        # A rank's vectors hold its share of the planes, and one more on either side.
        first, *others = np.add(sample.fine_shape, 1 if layout.conforming else 2).tolist()
        planes, plane = math.ceil(first / self.comm.size) + 2, math.prod(others)
        temporary = self.threads * TEMPORARY * c * max(RUN, plane)
        return int(KERNELS + temporary + (fine + coarse) * planes * plane)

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
            0 if material.negligible else self.settings.tolerance,  # A fluid takes double.
            contrast=material.contrast * self._aspect**2,
            cells=max(sample.fine_shape),
            is_delicate=unknowns <= SMALL and not material.is_diagonal,
        )
