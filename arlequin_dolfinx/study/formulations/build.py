"""From a plan to the engine and the method of each formulation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
from ..planning.plan import Plan
from .formulation import Formulation, Scale
from .kept import Kept

_DUAL_CONDITIONS = {"dirichlet": "neumann", "neumann": "dirichlet"}


@contextmanager
def open_formulations(
    plan: Plan, comm: Comm, log: SolverLog, kept: Kept | None = None
) -> Iterator[dict[str, Formulation]]:
    """They allocate nothing until they are used. Those on one space share their engine."""
    own = kept or Kept()
    own.suit(plan)
    for conforming in sorted({x.conforming for x in plan.formulations} - {*own.engines}):
        own.engines[conforming] = _engine(plan, conforming, comm, log)
    coarse, formulations = cache(partial(_coarse_model, plan)), {}
    has_earlier = kept and plan.solver.name == "voxels" and plan.realizations == 1
    is_periodic = plan.case.method == "periodic"
    prepare = partial(
        plan.quantity.as_solved, is_default=plan.is_single_default, periodic=is_periodic
    )
    for x in plan.formulations:
        engine, earlier = own.engines[x.conforming], own.fields[x] if has_earlier else None
        scale = Scale.of(plan.physics, plan.sample, is_keller=x.is_keller)
        build = partial(_method, plan, engine, scale, coarse, earlier, conforming=x.conforming)
        formulations[x.name] = Formulation(engine, scale, build, prepare, kept is not None)
    failed = True
    try:
        yield formulations
        failed = False
    finally:
        # Freeing is collective, and after a failure the other ranks may be anywhere.
        if kept is None and (not failed or comm.size == 1):
            own.close()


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
