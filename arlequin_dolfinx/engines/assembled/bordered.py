"""A fine matrix with a small border, by MUMPS or by a Schur fieldsplit: the monolithic route."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from petsc4py import PETSc

from ...base.arrays import Floats, Sparse
from . import linear
from .engine import AssembledEngine
from .linear import LinearSolver
from .matrices import diagonal, from_rows, set_diagonal
from .operator import anchors

FIELDSPLIT: linear.Options = {
    "ksp_type": "fgmres",
    "ksp_gmres_restart": 100,
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "full",
    "fieldsplit_fine_ksp_type": "preonly",
    **{f"fieldsplit_fine_{key}": value for key, value in linear.ALGEBRAIC.items()},
    **{f"fieldsplit_coarse_{key}": value for key, value in linear.REDUNDANT.items()},
}


class BorderedSystem:
    """[[A, B], [Bᵀ, D]]. The rows of A and B are spread over the ranks, and rank 0 owns the rest.

    A is singular, so one unknown for each null mode is grounded by a spring. The border must
    therefore balance the loads on A, and carry the amplitudes of those modes as unknowns of its
    own.
    """

    def __init__(self, engine: AssembledEngine, fine: Sparse, border: Sparse) -> None:
        self._engine, self._comm, space = engine, engine.comm, engine.space
        self._size, self._owned = space.size, border.shape[1] if self._comm.rank == 0 else 0
        self._resources = ExitStack()
        self._fine = from_rows(self._comm, fine, space.size)
        entries, modes = diagonal(self._fine), space.physics.null_modes(space.points)
        set_diagonal(self._fine, entries * (1 + anchors(self._comm, entries, modes)))
        self._upper = from_rows(self._comm, border, self._owned)
        self._lower = self._upper.transpose(PETSc.Mat())

    def factorize(
        self, corner: Sparse, complement: Callable[[], Sparse]
    ) -> Callable[[Floats], Floats]:
        """Return a solver from loads on the border's rows to its unknowns, on every rank.

        It is valid until the next call. `complement` gives an approximation of D − Bᵀ A⁻¹ B, if a
        preconditioner needs one.
        """
        self._resources.close()
        engine, direct = self._engine, self._engine.is_direct
        blocks = [[self._fine, self._upper], [self._lower, self._small(corner)]]
        matrix = self._keep(PETSc.Mat().createNest(blocks, comm=self._comm))
        options = linear.LU if direct else FIELDSPLIT
        solver = LinearSolver(self._comm, options, engine.settings, engine.log)
        self._resources.callback(solver.close)
        if direct:
            matrix = self._keep(matrix.convert("aij", PETSc.Mat()))
        else:
            split = solver.ksp.getPC()
            split.setType("fieldsplit")
            split.setFieldSplitIS(*zip(("fine", "coarse"), matrix.getNestISs()[0], strict=True))
            split.setFieldSplitType(PETSc.PC.CompositeType.SCHUR)
            schur = self._small(complement())
            split.setFieldSplitSchurPreType(PETSc.PC.FieldSplitSchurPreType.USER, schur)
        solver.set_matrix(matrix)

        def solve(loads: Floats) -> Floats:
            right = np.vstack([np.zeros((self._size, loads.shape[1])), loads[: self._owned]])
            # The error of k̄ is linear in this residual, not quadratic as on the condensed route.
            left = solver.solve(right, tolerance=max(engine.settings.tolerance**2 / 10, 1e-12))
            return self._comm.bcast(left[self._size :])

        return solve

    def close(self) -> None:
        self._resources.close()
        for matrix in (self._fine, self._upper, self._lower):
            matrix.destroy()

    def _small(self, block: Sparse) -> PETSc.Mat:
        return self._keep(from_rows(self._comm, block[: self._owned], self._owned))

    def _keep(self, matrix: PETSc.Mat) -> PETSc.Mat:
        self._resources.callback(matrix.destroy)
        return matrix
