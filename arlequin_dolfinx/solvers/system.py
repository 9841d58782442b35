"""One sparse system on the fine mesh, filled again for each sample, side and boundary condition."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack

import numpy as np

from ..arrays import Floats, Mask
from ..backend import PETSc
from ..case.settings import SolverSettings
from ..parallel import Comm, holds_largest, total
from ..spaces.space import Space
from . import linear
from .linear import LinearSolver, SolverLog
from .matrices import diagonal, multiply, set_diagonal

# Above this contrast, islands of good conductor that the grid's own hierarchy does not resolve
# slow geometric multigrid down, and algebraic multigrid repays its dearer set-up.
GEOMETRIC_UP_TO = 1e4


class FineSystem:
    """The matrix ∫ k ∇u · ∇v on a space, with its solver. `settings.linear` is not "auto"."""

    def __init__(
        self, space: Space, settings: SolverSettings, log: SolverLog, *, contrast: float
    ) -> None:
        self.space, self.settings, self.log, self.contrast = space, settings, log, contrast
        self.is_direct = settings.linear == "mumps"
        self._matrix: PETSc.Mat | None = None
        self._folded: PETSc.Mat | None = None
        self._solver: LinearSolver | None = None
        self._dependents = ExitStack()

    def assemble(self, k: Floats, *, mass: Floats | None = None) -> PETSc.Mat:
        with self.log.clock("assemble"):
            self._matrix = self.space.matrix(k, mass=mass, reuse=self._matrix)
        return self._matrix

    def fold(self, folding: PETSc.Mat) -> None:
        """From now on solve with Tᵀ A T in place of A."""
        assert self._matrix is not None
        with self.log.clock("assemble"):
            # A copy keeps neither the product's work arrays nor its ties to A and T.
            product = self._matrix.ptap(folding)
            self._folded = product.copy(self._folded, structure=True)
            product.destroy()

    def prepare(
        self, *, held: Mask | None = None, floating: bool = False, loose: Mask | None = None
    ) -> Mask:
        """Make the assembled matrix definite and set up its solver. Returns the solved nodes.

        `held` nodes, and those that no conductor touches, are cut off, and must bear no load.
        If the field is `floating`, free up to a constant, one node gets a spring to the ground,
        which loads that sum to zero leave unstretched. `loose` nodes get springs too weak to
        matter, for clusters that may float.
        """
        matrix, comm = self.operator, self.space.comm
        if held is not None:
            first = matrix.getOwnershipRange()[0]
            matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
            matrix.zeroRowsColumns((first + np.flatnonzero(held)).astype(PETSc.IntType), 0.0)
        entries = diagonal(matrix)
        solved = entries > 0
        smallest = min(comm.allgather(entries.min(where=solved, initial=1.0)))
        self.pin = stiffest_node(comm, entries) & floating
        entries[self.pin] *= 2
        if loose is not None:
            entries[loose] *= 1 + 1e-10
        # So small that the coarse levels of multigrid do not feel the nodes that are cut off.
        entries[~solved] = 1e-8 * smallest
        set_diagonal(matrix, entries)
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        if self._solver is not None and self._solver.single_use:
            self._solver.close()
            self._solver = None
        if self._solver is None:
            # On several ranks the Galerkin products' work arrays outweigh the matrix. They are
            # only worth keeping for the held problems, which come one for each axis.
            self._solver = self._create_solver(single_use=comm.size > 1 and held is None)
        self._solver.set_matrix(matrix)
        return solved

    @property
    def operator(self) -> PETSc.Mat:
        return self._folded or self._matrix

    def solve(self, loads: Floats, *, slack: float = 1.0, start: Floats | None = None) -> Floats:
        """Solve for each column, to `slack` times the accuracy in energy that the settings ask."""
        assert self._solver is not None
        # The residual understates the error by up to the square root of the contrast, where the
        # preconditioner misses an island.
        tolerance = self.settings.tolerance * slack * min(1, 10 / np.sqrt(self.contrast))
        return self._solver.solve(loads, tolerance=np.clip(tolerance, 1e-13, 0.1), start=start)

    def energy(self, blocks: Sequence[Floats], v: Floats) -> Floats:
        """uᵀ A v, for each column u of these blocks and each column v."""
        product = multiply(self.operator, v)
        return total(self.space.comm, np.vstack([u.T @ product for u in blocks]))

    def on_close(self, release: Callable[[], object]) -> None:
        """PETSc's objects are freed collectively, so none is left to the garbage collector."""
        self._dependents.callback(release)

    def close(self) -> None:
        """Free the matrices and the solver. They are made again if they are needed."""
        self._dependents.close()
        if self._solver is not None:
            self._solver.close()
        for matrix in (self._folded, self._matrix):
            if matrix is not None:
                matrix.destroy()
        self._matrix = self._folded = self._solver = None

    def _create_solver(self, *, single_use: bool) -> LinearSolver:
        comm = self.space.comm
        if self.is_direct:
            return LinearSolver(comm, linear.CHOLESKY, self.settings, self.log)
        with self.log.clock("factorize"):
            levels = self.space.prolongations() if self.contrast <= GEOMETRIC_UP_TO else []
        options = {**linear.CG, **(linear.GEOMETRIC if levels else linear.ALGEBRAIC)}
        solver = LinearSolver(comm, options, self.settings, self.log)
        solver.single_use = single_use and bool(levels)
        if levels:
            cycle = solver.ksp.getPC()
            cycle.setType("mg")
            cycle.setMGLevels(len(levels) + 1)
            for level, prolongation in enumerate(reversed(levels), start=1):
                cycle.setMGInterpolation(level, prolongation)
                prolongation.destroy()
        return solver


def stiffest_node(comm: Comm, entries: Floats) -> Mask:
    """The one node, over all ranks, with the largest of these diagonal entries."""
    chosen = np.zeros(len(entries), dtype=bool)
    if holds_largest(comm, entries.max(initial=0)):
        chosen[entries.argmax()] = True
    return chosen
