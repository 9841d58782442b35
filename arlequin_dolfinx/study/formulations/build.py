"""From a plan to the engine and the method of each formulation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

from ...base.ranks import Comm
from ...engines.engine import BaseEngine
from ...engines.log import SolverLog
from ...methods.method import Method
from ..planning.plan import FormulationPlan, Plan
from .elliptic import EllipticBuilder
from .formulation import Formulation, Scale
from .kept import Kept
from .stokes import StokesBuilder


class Builder(Protocol):
    """Makes the engines and the methods of one plan. A method gets an engine of its builder's."""

    def engine(self, conforming: bool, comm: Comm, log: SolverLog) -> BaseEngine: ...

    def method(self, formulation: FormulationPlan, engine: Any, scale: Scale) -> Method: ...


# For each `Physics.equation`.
_BUILDERS: dict[str, Callable[[Plan, Kept | None], Builder]] = {
    "elliptic": EllipticBuilder,
    "stokes": StokesBuilder,
}


@contextmanager
def open_formulations(
    plan: Plan, comm: Comm, log: SolverLog, kept: Kept | None = None
) -> Iterator[dict[str, Formulation]]:
    """They allocate nothing until they are used. Those on one space share their engine."""
    own = kept or Kept()
    own.suit(plan)
    builder = _BUILDERS[plan.physics.equation](plan, kept)
    for conforming in sorted({x.conforming for x in plan.formulations} - {*own.engines}):
        own.engines[conforming] = builder.engine(conforming, comm, log)
    is_periodic, formulations = plan.case.method == "periodic", {}
    prepare = partial(
        plan.quantity.as_solved, is_default=plan.is_single_default, periodic=is_periodic
    )
    for x in plan.formulations:
        engine = own.engines[x.conforming]
        scale = Scale.of(plan.physics, plan.sample, is_keller=x.is_keller)
        build = partial(builder.method, x, engine, scale)
        formulations[x.name] = Formulation(engine, scale, build, prepare, kept is not None)
    failed = True
    try:
        yield formulations
        failed = False
    finally:
        # Freeing is collective, and after a failure the other ranks may be anywhere.
        if kept is None and (not failed or comm.size == 1):
            own.close()
