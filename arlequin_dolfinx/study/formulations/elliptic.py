"""The engines and the methods of div(k ε(u)) = 0."""

from collections.abc import Callable
from functools import cache, partial

from ...base.ranks import Comm
from ...base.tensors import as_tensor
from ...engines.assembled.engine import AssembledEngine
from ...engines.engine import Engine
from ...engines.log import SolverLog
from ...engines.spaces.discretization import Discretization
from ...engines.voxels.engine import VoxelEngine
from ...methods.arlequin.coarse import CoarseModel
from ...methods.arlequin.coupling import Coupling
from ...methods.arlequin.monolithic import MonolithicCoupling
from ...methods.arlequin.regions import lay_out
from ...methods.arlequin.unknowns import unknowns
from ...methods.classical.cell_problems import CellProblem
from ...methods.classical.earlier import Earlier
from ...methods.method import Method
from ..planning.plan import FormulationPlan, Plan
from .formulation import Scale
from .kept import Kept

_DUAL_CONDITIONS = {"dirichlet": "neumann", "neumann": "dirichlet"}


class EllipticBuilder:
    def __init__(self, plan: Plan, kept: Kept | None) -> None:
        self._plan, self._coarse = plan, cache(partial(_coarse_model, plan))
        self._kept = kept if plan.solver.name == "voxels" and plan.realizations == 1 else None

    def engine(self, conforming: bool, comm: Comm, log: SolverLog) -> Engine:
        return _engine(self._plan, conforming, comm, log)

    def method(self, formulation: FormulationPlan, engine: Engine, scale: Scale) -> Method:
        earlier = None if self._kept is None else self._kept.fields[formulation]
        conforming = formulation.conforming
        return _method(self._plan, engine, scale, self._coarse, earlier, conforming=conforming)


def _engine(plan: Plan, conforming: bool, comm: Comm, log: SolverLog) -> Engine:
    layout = Discretization(
        plan.sample,
        plan.physics,
        conforming=conforming,
        triangles=_has_triangles(plan),
        as_mesh=_is_monolithic(plan, conforming),
    )
    if plan.solver.name == "voxels":
        return VoxelEngine(layout, comm, plan.solver.threads, plan.case.solver, log)
    return AssembledEngine(layout, comm, plan.solver.solver, plan.case.solver, log)


def _method(
    plan: Plan,
    engine: Engine,
    scale: Scale,
    coarse: Callable[[], CoarseModel],
    earlier: Earlier | None,
    *,
    conforming: bool,
) -> Method:
    case = plan.case
    if not plan.is_coupling:
        conditions = (
            _DUAL_CONDITIONS.get(case.method, case.method) if scale.is_keller else case.method
        )
        corners = plan.is_single_default and conforming and conditions == "mixed"
        corners &= plan.quantity.joins_at_corners and plan.sample.material.contacts is None
        return CellProblem(
            engine,
            conditions,
            filtered=case.classical.filter,
            tolerance=case.solver.tolerance,
            corners=corners,
            is_period=plan.medium.periodic,
            periodic_sides=case.classical.sides == "periodic",
            earlier=earlier,
            with_moments=plan.with_moments,
        )
    direction, model, start = plan.direction, plan.black_box, case.fit.start
    if scale.is_keller:
        direction = plan.physics.keller_load(direction)
        model = model and model.dual()  # type: ignore[attr-defined]
    return (MonolithicCoupling if _is_monolithic(plan, conforming) else Coupling)(
        case,
        engine,
        coarse(),
        unknowns(case.fit.unknown, direction),
        start=None if start is None else scale.inward(as_tensor(start, plan.physics.loads)),
        krylov=plan.krylov,
        own_preconditioner=plan.solver.name == "voxels" and plan.realizations == 1,
        black_box=model,
    )


def _coarse_model(plan: Plan) -> CoarseModel:
    sample = plan.sample
    regions = lay_out(plan.case, sample.extent, sample.fine_shape if sample.mesh is None else None)
    return CoarseModel(regions, plan.physics, triangles=_has_triangles(plan))


def _has_triangles(plan: Plan) -> bool:
    return plan.case.mesh.cells == "triangles" and plan.sample.dimension == 2


def _is_monolithic(plan: Plan, conforming: bool) -> bool:
    """The mixed form is that of conforming elements. The other schemes are always condensed."""
    return plan.case.solver.route == "monolithic" and conforming
