"""The coupling as a `Method`: the fine model's response, then the fit of k̄ to it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .. import windows
from ..arrays import Floats
from ..case.settings import Case, SolverSettings
from ..fine_model import FineModel
from ..fit.initial_guess import improved
from ..fit.misfit import Equations, Misfit, Point
from ..fit.optimizers import OPTIMIZERS, newton
from ..fit.unknowns import Unknowns, main_axis
from ..media.sample import Sample
from ..method import Estimate, Record, Solution
from ..parallel import ALONE, total
from ..solvers.linear import SolverLog
from ..solvers.system import FineSystem
from ..spaces.elements import ElementGrid
from ..tensors import symmetric
from . import adjoint, operators
from .coarse import CoarseModel, CoarseProblem, pose
from .condensed import Condensed
from .conductor import Conductor, WeightedMesh
from .correctors import recover
from .loads import Loads
from .response import ENSEMBLE_FLOOR, full_response, krylov_response


class Coupling:
    """By the condensed route. With no overlap in `coarse.regions` it is the interface coupling."""

    def __init__(
        self,
        case: Case,
        system: FineSystem,
        coarse: CoarseModel,
        unknowns: Unknowns,
        *,
        start: Floats | None = None,
        black_box: FineModel | None = None,
    ) -> None:
        self.case, self.system, self.coarse, self.unknowns = case, system, coarse, unknowns
        self.start, self.black_box = start, black_box
        self.space = space = system.space
        self.weighted = case.coupling.operator == "weighted"
        self.mesh = WeightedMesh(space, coarse.regions.fine_weight(space.centres))
        self.hats = coarse.prolongation(space.nodes)
        self.enrichments = space.gradient_integrals(self.mesh.cell_weight)
        self.problems = self._pose(total(space.comm, self.hats.T @ self.enrichments))
        self._loads: Loads | None = None

    def measure(self, sample: Sample) -> Record:
        k = sample.conductivities[self.space.labels(sample)]
        self.model = self.black_box or Conductor(self.system, k)
        if self.weighted or self._loads is None:
            with self.system.log.clock("assemble"):
                self._loads = self.create_loads(k)
                self._coarse_side = {
                    "coupling": self.loads.test(self.hats).T,
                    "gap": self.loads.test(self.space.nodes),
                }
        response, fields = self.respond(self._coarse_side)
        record = {**self._coarse_side, "response": response}
        if self.black_box is None:
            record["local"] = np.stack([windows.moments(self.space, u, k) for u in fields.T], -1)
        return record

    def estimate(self, record: Record, start: Floats | None = None) -> Estimate:
        misfit, settings = self.misfit(record), self.case.fit
        with self.system.log.clock("fit"):
            if start is not None:
                return newton(misfit, self.unknowns.nearest(start), settings.tolerance, None)
            theta = self.unknowns.nearest(
                _first_guess(record) if self.start is None else self.start
            )
            if settings.improve_start:
                theta = improved(misfit, theta)
            optimizer = OPTIMIZERS[settings.optimizer]
            return optimizer(misfit, theta, settings.tolerance, settings.max_iterations)

    def solutions(self, record: Record, tensor: Floats) -> list[Solution]:
        assert isinstance(self.model, Conductor)
        return recover(self, self.model, self.at(record, tensor))

    def sensitivity(self) -> Floats:
        proxy, record = self.uniform
        return adjoint.sensitivity(proxy, proxy.at(record, np.eye(len(self.space.half))))

    def at(self, record: Record, tensor: Floats) -> Point:
        """The coupled solution at one k̄."""
        return self.misfit(record).at(self.unknowns.nearest(tensor))

    def misfit(self, record: Record) -> Misfit:
        return Misfit(self.equations(record), self.unknowns)

    def equations(self, record: Record) -> Sequence[Equations]:
        return [Condensed(problem, record) for problem in self.problems]

    @property
    def loads(self) -> Loads:
        assert self._loads is not None
        return self._loads

    @property
    def overlap(self) -> Floats:
        """The indicator of D_c, as a cell array."""
        return self.coarse.regions.in_overlap(self.space.centres).astype(float)

    def masses(self, k: Floats) -> Floats | None:
        """The nodal masses of C, or None for the paper's, which is not diagonal."""
        if not self.coarse.regions.has_overlap:
            masses = operators.boundary_masses(self.enrichments)
            return masses * self.emphasis(k)
        if self.weighted:
            return self.space.integrals(
                operators.relative_conductivity(self.space, k) * self.overlap
            )
        return None

    def emphasis(self, k: Floats) -> Floats:
        """The factor of the enrichments' loads at each node."""
        if not self.weighted:
            return np.ones(len(self.enrichments))
        return self.space.node_means(operators.relative_conductivity(self.space, k))

    def create_loads(self, k: Floats) -> Loads:
        masses = self.masses(k)
        if masses is None:
            hats = operators.h1_loads(self.space, self.overlap, self.hats)
        else:
            hats = operators.lumped_loads(masses, self.hats)
        return Loads(self.space, self.enrichments * self.emphasis(k)[:, None], hats)

    def respond(self, coarse_side: Record) -> tuple[Floats, Floats]:
        """S, and the fields of the enrichments."""
        # Krylov steps follow each realization's own multiplier, not the ensemble's.
        in_ensemble = (self.case.ensemble.realizations or 1) > 1
        too_rough = in_ensemble and (self.case.solver.multiplier_tolerance or 0) < ENSEMBLE_FLOOR
        if self.system.is_direct or too_rough or not isinstance(self.model, Conductor):
            return full_response(self.model, self.mesh, self.loads)

        fitted = None

        def multipliers(response: Floats) -> Floats:
            nonlocal fitted
            record = {**coarse_side, "response": response}
            start = _first_guess(record) if fitted is None else fitted
            fitted = self.estimate(record, start).tensor
            with self.system.log.clock("fit"):
                return adjoint.decisive_multipliers(self, self.at(record, fitted), response)

        # A hat's load grows with the conductor under it, where the operator is weighted.
        proxy, record = self.uniform
        d = len(self.space.half)
        gains = np.r_[np.ones(d), self.loads.sums[d:] / proxy.loads.sums[d:]]
        alike = proxy.loads.coordinates(gains[:, None] * self.loads.basis)
        uniform = alike.T @ record["response"] @ alike
        return krylov_response(self.model, self.mesh, self.loads, uniform, multipliers)

    def embed(self, problem: CoarseProblem, psi: Floats) -> Floats:
        """The multipliers of one problem, among all those of `loads`."""
        whole = np.zeros((self.loads.basis.shape[1], psi.shape[1]))
        whole[problem.multipliers] = psi
        return whole

    @cached_property
    def uniform(self) -> tuple["Coupling", Record]:
        """The same coupling of a uniform medium on a small grid, and its record."""
        half, d = self.space.half, len(self.space.half)
        shape = tuple(
            (8 if d == 2 else 4) * (int(np.sum(abs(x) < end * (1 + 1e-9))) - 1)
            for x, end in zip(self.coarse.regions.lines, half, strict=True)
        )
        settings, log = SolverSettings(linear="mumps"), SolverLog(self.system.log.clock)
        system = FineSystem(ElementGrid(ALONE, half, shape), settings, log, contrast=1)
        self.system.on_close(system.close)
        proxy = Coupling(self.case, system, self.coarse, self.unknowns)
        return proxy, proxy.measure(Sample(np.zeros(shape, dtype=int), np.ones(1), tuple(half)))

    def _pose(self, projected_enrichments: Floats) -> list[CoarseProblem]:
        directions, settings = self.unknowns.directions, self.case.coupling
        groups = [(directions, list(range(len(directions))))]
        if settings.boundary == "sides":
            groups = [(e[:, None], [main_axis(e)]) for e in directions.T]
        return [
            pose(
                self.coarse,
                projected_enrichments,
                loads,
                sides=axes,
                enrichments=axes if settings.enrich else [],
                penalty=self.case.solver.boundary_data == "penalty",
            )
            for loads, axes in groups
        ]


def _first_guess(record: Record) -> Floats:
    """k̄ ≈ (∫ α₂) S₀₀⁻¹, from the enrichments alone."""
    d = record["gap"].shape[1]
    return symmetric(record["gap"][:d] @ np.linalg.inv(record["response"][:d, :d]))
