"""The monolithic route: ū, u_ε and ψ in one block system, solved again for each k̄."""

from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np
import scipy.sparse

from ..arrays import Floats
from ..backend import PETSc
from ..fit.misfit import Answer, Equations, Solve
from ..method import Record
from ..solvers import linear
from ..solvers.linear import LinearSolver
from ..solvers.matrices import Sparse, diagonal, from_rows, local_rows, product, set_diagonal
from ..solvers.system import stiffest_node
from ..spaces.unstructured import MeshSpace
from . import operators
from .arlequin import Coupling
from .coarse import CoarseProblem
from .loads import Loads
from .mixed_forms import fine_blocks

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


class MonolithicCoupling(Coupling):
    """The same coupling, with its blocks from the mixed form and no response matrix."""

    stiffness: PETSc.Mat | None = None

    def create_loads(self, k: Floats) -> Loads:
        assert isinstance(self.space, MeshSpace)
        density = operators.relative_conductivity(self.space, k) if self.weighted else None
        blocks = fine_blocks(self.space, k, self.mesh.cell_weight, self.overlap, density)
        hats = self.coarse.prolongation(blocks.multiplier_nodes)
        loads = Loads(
            self.space,
            local_rows(blocks.enrichment).toarray() * self.emphasis(k)[:, None],
            product(self.space.comm, blocks.coupling, hats),
        )
        blocks.coupling.destroy()
        blocks.enrichment.destroy()
        # A_ε is singular. It gets a spring at one node, and the system the unknown c in return.
        self.stiffness = blocks.stiffness
        entries = diagonal(self.stiffness)
        set_diagonal(self.stiffness, entries * (1 + stiffest_node(self.space.comm, entries)))
        self.system.on_close(self.stiffness.destroy)
        return loads

    def respond(self, coarse_side: Record) -> tuple[Floats, Floats]:
        """Only the enrichments are solved for: they give the start and the local response."""
        enrichments = np.eye(self.loads.basis.shape[1], len(self.space.half))
        fields = self.model.solve(self.mesh, self.loads.apply(enrichments))
        return self.loads.test(fields), fields

    def equations(self, record: Record) -> Sequence[Equations]:
        return [BlockSystem(self, problem, record) for problem in self.problems]


class BlockSystem:
    """The `Equations` [arlequin_pena_matrix], for u_ε = u + c, with t = C(1, φ):

        ⎡ A_ε   0   −L    0 ⎤ ⎡ u ⎤   ⎡   0   ⎤
        ⎢ 0     Ā    B    0 ⎥ ⎢ w ⎥ = ⎢ force ⎥
        ⎢ −Lᵀ   Bᵀ   0   −t ⎥ ⎢ ψ ⎥   ⎢  −g   ⎥
        ⎣ 0     0   −tᵀ   0 ⎦ ⎣ c ⎦   ⎣   0   ⎦

    u is spread over the ranks, and rank 0 owns the rest.
    """

    def __init__(self, coupling: MonolithicCoupling, coarse: CoarseProblem, record: Record) -> None:
        self.coarse, self._coupling, self._record = coarse, coupling, record
        loads, self._comm = coupling.loads, coupling.space.comm
        used = np.r_[coarse.multipliers, len(loads.sums) - 1]
        self._used = used
        self._b = scipy.sparse.csr_array(coarse.hats @ loads.raw_test(coupling.hats)[used].T)
        self._t = scipy.sparse.csr_array(loads.sums[used, None])
        self._gap = loads.raw_test(coupling.space.nodes)[used] @ coarse.directions
        self._w, self._psi = slice(len(coarse.free)), slice(len(coarse.free), -1)
        self._count = len(coarse.free) + len(used) + 1
        self._owned = self._count if self._comm.rank == 0 else 0
        whole = scipy.sparse.hstack([scipy.sparse.csr_array(loads.enrichments), loads.hats], "csr")
        place = scipy.sparse.eye_array(self._count, format="csr")[self._psi]
        self._loads = -whole[:, used] @ place
        self._resources = ExitStack()
        coupling.system.on_close(self._resources.close)

    def factorize(self, k: Floats) -> Solve:
        self._resources.close()
        system, loads, fine = self._coupling.system, self._coupling.loads, self._loads.shape[0]
        upper = self._keep(from_rows(self._comm, self._loads, self._owned))
        lower = self._keep(upper.transpose(PETSc.Mat()))
        blocks = [[self._coupling.stiffness, upper], [lower, self._coarse_block(k, None)]]
        matrix = self._keep(PETSc.Mat().createNest(blocks, comm=self._comm))
        solver = LinearSolver(
            self._comm, linear.LU if system.is_direct else FIELDSPLIT, system.settings, system.log
        )
        self._resources.callback(solver.close)
        if system.is_direct:
            matrix = self._keep(matrix.convert("aij", PETSc.Mat()))
        else:
            split = solver.ksp.getPC()
            split.setType("fieldsplit")
            split.setFieldSplitIS(*zip(("fine", "coarse"), matrix.getNestISs()[0], strict=True))
            split.setFieldSplitType(PETSc.PC.CompositeType.SCHUR)
            schur = self._coarse_block(k, self._approximate_response())
            split.setFieldSplitSchurPreType(PETSc.PC.FieldSplitSchurPreType.USER, schur)
        solver.set_matrix(matrix)

        def solve(force: Floats, *, driven: bool = False) -> Answer:
            small = np.zeros((self._count, force.shape[1]))
            small[self._w], small[self._psi] = force, -self._gap if driven else 0
            right = np.vstack([np.zeros((fine, force.shape[1])), small[: self._owned]])
            # The error of k̄ is linear in this residual, not quadratic as on the condensed route.
            left = solver.solve(right, tolerance=max(system.settings.tolerance**2 / 10, 1e-12))
            small = self._comm.bcast(left[fine:])
            raw = np.zeros((len(loads.sums), force.shape[1]))
            raw[self._used] = small[self._psi]
            return Answer(small[self._w], loads.coordinates(raw)[self.coarse.multipliers])

        return solve

    def _approximate_response(self) -> Sparse:
        """For the Schur complement's preconditioner: the S of a uniform medium."""
        uniform, d = self._coupling.uniform[1]["response"], len(self.coarse.directions)
        scale = np.trace(self._record["response"]) / np.trace(uniform[:d, :d])
        used = self.coarse.multipliers
        return scipy.sparse.csr_array(np.pad(scale * uniform[np.ix_(used, used)], (0, 1)))

    def _coarse_block(self, k: Floats, response: Sparse | None) -> PETSc.Mat:
        block = scipy.sparse.block_array(
            [
                [self.coarse.matrix(k), self._b, None],
                [self._b.T, None if response is None else -response, -self._t],
                [None, -self._t.T, None],
            ],
            format="csr",
        )
        return self._keep(from_rows(self._comm, block[: self._owned], self._owned))

    def _keep(self, matrix: PETSc.Mat) -> PETSc.Mat:
        self._resources.callback(matrix.destroy)
        return matrix
