"""The reasons to solve again. Each looks at a result, and may return a better plan."""

from collections.abc import Callable

from ..base.tensors import relative_gap
from ..results.result import Result
from .planning.choices import amended
from .planning.plan import Plan
from .trust.checks import UNEVEN_DRIVE, WIDE_GAP

type Revision = Callable[[Plan, Result], Plan | None]

REFINABLE = 1.5e5  # pixels, up to which a picture with a wide gap is solved again, twice as fine


def hold_the_boundary(plan: Plan, result: Result) -> Plan | None:
    if (
        plan.asked.method == "auto"
        and plan.realizations == 1
        and plan.case.mesh.refine == plan.asked.mesh.refine
        and (result.pores is None or all(result.pores["spans"]))
        and UNEVEN_DRIVE.format(plan.case.method) in result.warnings
    ):
        why = "The first attempt drove its conductors unevenly, so the whole boundary is held."
        return amended(plan, why, method="dirichlet")
    return None


def refine_a_small_picture(plan: Plan, result: Result) -> Plan | None:
    asked, sample = plan.asked, plan.sample
    if (
        asked.method == "auto"
        and (asked.medium.kind, sample.dimension, plan.realizations) == ("image", 2, 1)
        and "refine" not in asked.mesh.model_fields_set
        and sample.refine == 1
        and sample.labels.size <= REFINABLE
        and asked.coupling.enrich
        and result.converged
        and result.primal is not None
        and result.dual is not None
        and relative_gap(result.primal, result.dual) > WIDE_GAP
    ):
        why = "The sides were far apart, so the mesh was refined once."
        return amended(plan, why, mesh={"refine": 2})
    return None


# The first that applies is taken. None may apply to its own plan for ever.
REVISIONS: tuple[Revision, ...] = (hold_the_boundary, refine_a_small_picture)


def revise(plan: Plan, result: Result) -> Plan | None:
    return next(filter(None, (revision(plan, result) for revision in REVISIONS)), None)
