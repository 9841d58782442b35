"""Which sides a case has, and the space, solver and method of each."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from .. import tensors
from ..case.settings import Case
from ..classical.cell_problems import CellProblem
from ..coupling.arlequin import Coupling
from ..coupling.coarse import CoarseModel
from ..coupling.conductor import Checked
from ..coupling.monolithic import MonolithicCoupling
from ..errors import InputError
from ..fine_model import FineModel
from ..fit.unknowns import unknowns
from ..geometry.meshes import lattice_cells, lattice_points
from ..geometry.regions import half_sides, lay_out
from ..media import statistics
from ..media.sample import Sample
from ..method import Method
from ..parallel import Comm
from ..plan.limits import COUPLINGS
from ..solvers.linear import SolverLog
from ..solvers.system import FineSystem
from ..spaces.elements import ElementGrid
from ..spaces.space import Space
from ..spaces.two_point import TwoPointGrid
from ..spaces.unstructured import MeshSpace
from .mean import load_direction
from .side import Side

_SWAPPED = {"dirichlet": "neumann", "neumann": "dirichlet"}


@dataclass(frozen=True)
class Workshop:
    """Builds the sides of one case on one communicator, sharing what they have in common."""

    case: Case
    sample: Sample
    comm: Comm
    log: SolverLog
    black_box: FineModel | None = None
    _systems: dict[bool, FineSystem] = field(default_factory=dict, init=False)

    def sides(self) -> dict[str, Side]:
        scheme, sides = self.case.mesh.scheme, {}
        if scheme != "dual":
            sides["primal"] = self.side()
        if scheme != "primal" and (why := self.why_no_dual()) is None:
            by_turning = self.sample.dimension == 2 and not statistics.has_pores(self.sample)
            sides["dual"] = self.side(turned=by_turning, conforming=by_turning)
        if not sides:
            raise InputError(f"There is no dual side {why}. Set mesh.scheme to primal.")
        return sides

    def why_no_dual(self) -> str | None:
        sample, k = self.sample, self.sample.conductivities
        if self.black_box is not None:
            offered = sample.dimension == 2 and hasattr(self.black_box, "dual")
            return None if offered else "for a fine model that offers none"
        if sample.mesh is not None or (sample.dimension == 2 and not statistics.has_pores(sample)):
            return None
        if k.ndim > 1 and (k * (1 - np.eye(sample.dimension))).any():
            return "for voxels with off-diagonal entries in 3D or with pores"
        return None

    def side(self, *, turned: bool = False, conforming: bool = True) -> Side:
        def build() -> Method:
            with self.log.clock("mesh"):
                return self._method(self._system(conforming), side, conforming)

        side = Side(build, unit=statistics.typical_conductivity(self.sample), turned=turned)
        return side

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        # Freeing is collective, and after a failure the other ranks may be anywhere.
        if failure is None or self.comm.size == 1:
            for system in self._systems.values():
                system.close()

    @cached_property
    def coarse(self) -> CoarseModel:
        shape = self.sample.fine_shape if self.sample.mesh is None else None
        regions = lay_out(self.case, self.sample.extent, shape)
        return CoarseModel(regions, triangles=self._triangles)

    @property
    def _triangles(self) -> bool:
        return self.case.mesh.cells == "triangles" and self.sample.dimension == 2

    def _space(self, conforming: bool) -> Space:
        sample, shape, half = self.sample, self.sample.fine_shape, half_sides(self.sample.extent)
        if sample.mesh is not None:
            points = (2 * sample.mesh.points / sample.extent - 1) * half
            family = "Lagrange" if conforming else "CR"
            return MeshSpace(self.comm, points, sample.mesh.cells, family=family)
        if not conforming:
            return TwoPointGrid(self.comm, half, shape)
        if self.case.solver.route == "condensed":
            return ElementGrid(self.comm, half, shape, triangles=self._triangles)
        points = lattice_points(
            [np.linspace(-x, x, n + 1) for x, n in zip(half, shape, strict=True)]
        )
        cells = lattice_cells([n + 1 for n in shape], triangles=self._triangles)
        return MeshSpace(self.comm, points, cells, shape=shape)

    def _system(self, conforming: bool) -> FineSystem:
        if conforming not in self._systems:
            contrast = statistics.contrast(self.sample)
            space = self._space(conforming)
            self._systems[conforming] = FineSystem(
                space, self.case.solver, self.log, contrast=contrast
            )
        return self._systems[conforming]

    def _method(self, system: FineSystem, side: Side, conforming: bool) -> Method:
        case, d = self.case, self.sample.dimension
        if case.method not in COUPLINGS:
            conditions = _SWAPPED.get(case.method, case.method) if side.turned else case.method
            return CellProblem(system, conditions, filtered=case.classical.filter)
        direction, model = load_direction(case, d), self.black_box
        if side.turned:
            direction = np.array([-direction[1], direction[0]])
            model = model and model.dual()  # type: ignore[attr-defined]
        start = (
            None if case.fit.start is None else side.inward(tensors.as_tensor(case.fit.start, d))
        )
        # The mixed form is that of conforming elements. The other schemes are always condensed.
        monolithic = case.solver.route == "monolithic" and conforming
        return (MonolithicCoupling if monolithic else Coupling)(
            case,
            system,
            self.coarse,
            unknowns(case.fit.unknown, direction),
            start=start,
            black_box=None if model is None else Checked(model),
        )
