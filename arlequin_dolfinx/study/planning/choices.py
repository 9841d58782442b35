"""From a case to its `Plan`, before any work."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays import ramp
from ...base.errors import InputError
from ...case.settings import Case, CouplingSettings, FitSettings
from ...media.sample import Medium, Sample
from ...media.statistics import Traits
from ...methods.arlequin.fine_model import FineModel
from ...physics import physics_of
from .limits import (
    RELIABLE_CONTRAST,
    coupling_warnings,
    is_reliable,
    refuse_conflicts,
    refuse_for_coupling,
)
from .plan import (
    CONSERVATIVE_DUAL,
    KELLER_DUAL,
    PRIMAL,
    FormulationPlan,
    Plan,
    SolverPlan,
    is_coupling,
)
from .solvers import INCOMPRESSIBLE, choose_solver, krylov_tolerance, needs_interface_elements

# The limits of `auto`. docs/accuracy.md has the measurements behind them.
MANY_CROSSINGS = 12  # changes of phase along a line, from which the coupling can weigh the sample
FADED = 400  # the contrast at which the coupling has no share in the default any more
TINY = 4096  # fine cells, up to which a picture is refined unasked
DEFAULT_REALIZATIONS = 16


def make_plan(
    asked: Case,
    medium: Medium,
    cores: int = 1,
    black_box: FineModel | None = None,
    *,
    is_repeated: bool = False,
) -> Plan:
    """It makes no collective call, and gives the same on every rank."""
    if asked.medium.kind == "model" and black_box is None:
        raise InputError("A fine model from Python is for `homogenize` alone.")
    if asked.picked == asked.method:  # The case of a result: `auto` comes to the same again.
        asked = asked.with_values(
            method="auto", coupling={"operator": "auto"}, classical={"filter": False}
        )
    count = asked.ensemble.realizations or medium.count or DEFAULT_REALIZATIONS
    case = asked.with_values(picked=None, ensemble={"realizations": count})
    sample, reason, share = medium.realization(0), "It was asked for.", 0.0
    traits = Traits(sample, physics_of(case, sample.dimension))
    if case.method == "auto" and case.classical.sides == "periodic":
        case, reason = case.with_values(method="mixed"), "Only it has classical.sides."
    if case.method == "mixed" and _is_slanted_solid(case, traits):
        case = case.with_values(classical={"filter": True})
        reason += " Its plates suit only phases that are orthotropic, so it is filtered."
    is_default = case.method == "auto" and not _asks_for_the_coupling(case)
    if case.method == "auto":
        case, reason, share = _choose_method(case, medium, traits)
    if case.coupling.operator == "auto":
        case = case.with_values(coupling={"operator": "h1"})
    if is_default and _is_tiny(case, sample):
        refine = int((TINY / sample.labels.size) ** (1 / sample.dimension) + 1e-9)
        case, sample = case.with_values(mesh={"refine": refine}), replace(sample, refine=refine)
    warnings = coupling_warnings(case, medium, traits) if not is_default or count > 1 else []
    return _completed(
        Plan(
            asked=asked,
            case=case,
            medium=medium,
            cores=cores,
            sample=sample,
            black_box=black_box,
            physics=traits.physics,
            formulations=(),
            solver=SolverPlan("", "", 1, ""),
            krylov=None,
            reasons={"method": reason},
            warnings=tuple(warnings),
            is_default=is_default,
            coupling_share=share,
            intercepts=traits.intercepts if is_default else 0.0,
            is_repeated=is_repeated,
        )
    )


def amended(plan: Plan, why: str | None = None, **sections: Any) -> Plan:
    """The plan with other settings, and with all that follows from them."""
    case = plan.case.with_values(solver=plan.asked.solver).with_values(**sections)
    sample = plan.sample
    sample = replace(sample, refine=sample.refine * case.mesh.refine // plan.case.mesh.refine)
    reasons = {**plan.reasons, "method": why or plan.reasons["method"]}
    return _completed(replace(plan, case=case, sample=sample, reasons=reasons))


def _completed(plan: Plan) -> Plan:
    """With the formulations and the solver that follow from its method and its sample."""
    case, sample = plan.case, plan.sample
    cells = "conforming" if sample.mesh is not None else case.mesh.cells.replace("auto", "boxes")
    case, solver = choose_solver(
        case.with_values(mesh={"cells": cells}),
        sample,
        plan.physics,
        plan.cores,
        is_default=plan.is_default,
        is_repeated=plan.is_repeated,
    )
    refuse_conflicts(case, plan.medium, sample)
    if is_coupling(case):
        refuse_for_coupling(case, sample, plan.physics)
    formulations, why_formulations = _choose_formulations(plan)
    reasons = {**plan.reasons, "sides": f"{why_formulations}.", "solver": solver.reason}
    return replace(
        plan,
        case=case,
        formulations=formulations,
        solver=solver,
        krylov=krylov_tolerance(case),
        reasons=reasons,
    )


def _asks_for_the_coupling(case: Case) -> bool:
    defaults = (CouplingSettings(), FitSettings(), "condensed")
    stated = (case.coupling, case.fit, case.solver.route)
    return case.medium.kind == "model" or stated != defaults or bool(case.correctors.coarse_size)


def _is_slanted_solid(case: Case, traits: Traits) -> bool:
    material = traits.sample.material
    if material.solids is None or "filter" in case.classical.model_fields_set:
        return False
    skew = abs(material.moduli[:, ~traits.physics.orthotropic]).max(axis=1)
    return bool((skew > 1e-9 * material.magnitudes).any())


def _is_tiny(case: Case, sample: Sample) -> bool:
    return (
        (case.medium.kind, case.ensemble.realizations, case.mesh.scheme) == ("image", 1, "both")
        and "refine" not in case.mesh.model_fields_set
        and sample.labels.size <= TINY
        and (len(sample.conductivities) > 1 or sample.material.orientation is not None)
    )


def _choose_method(case: Case, medium: Medium, traits: Traits) -> tuple[Case, str, float]:
    """With the reason, and the coupling's share. `study/default.py` may yet overrule it."""
    sample, single = traits.sample, case.ensemble.realizations == 1

    def classical(why: str, *, many: bool) -> tuple[Case, str, float]:
        # A seam would cut the features of a scan. A random model has none of its own.
        seamless = single or medium.law is None or sample.material.has_pores
        filtered = not single and (many or case.classical.filter)
        method = "mixed" if seamless else "periodic"
        return case.with_values(method=method, classical={"filter": filtered}), why, 0.0

    def coupling(why: str, operator: str, share: float = 1.0) -> tuple[Case, str, float]:
        operator = case.coupling.operator.replace("auto", operator)
        return case.with_values(method="arlequin", coupling={"operator": operator}), why, share

    if case.medium.kind == "model":
        return coupling("Only the coupling can question a fine model without knowing it.", "h1")
    contrast, many = traits.contrast, traits.intercepts >= MANY_CROSSINGS
    suited = "h1" if is_reliable("h1", contrast) else "weighted"
    if _asks_for_the_coupling(case) and not sample.material.has_pores:
        return coupling("The case has settings that only the coupling uses.", suited)
    if medium.periodic:
        why = "The sample is whole periods of a periodic medium."
        return case.with_values(method="periodic", classical={"filter": False}), why, 0.0
    if sample.material.has_pores:
        return classical("A phase has k = 0, which no coupling takes.", many=many)
    if not many:
        why = (
            f"A line across the sample changes phase {traits.intercepts:.3g} times: under "
            f"{MANY_CROSSINGS}, too few for the coupling."
        )
        return classical(why, many=False)
    share = float(ramp(np.log(contrast), np.log(FADED), np.log(RELIABLE_CONTRAST["weighted"])))
    if not (share if single else is_reliable("weighted", contrast)):
        why = f"The contrast of {contrast:.3g} is beyond the coupling's range."
        return classical(why, many=True)
    if sample.material.solids and sample.material.anisotropy > INCOMPRESSIBLE:
        return classical(
            "A phase is nearly incompressible, which the coarse model is not fit for.", many=True
        )
    if sample.mesh is None and min(sample.fine_shape) < 16:
        return classical("The sample is too thin for the coupling's coarse mesh.", many=True)
    # On one sample K would jump where the operator changes.
    why = f"The sample has many features, and a contrast of {contrast:.3g}."
    return coupling(why, "weighted" if single else suited, share)


def _choose_formulations(plan: Plan) -> tuple[tuple[FormulationPlan, ...], str]:
    case, sample, physics, black_box = plan.case, plan.sample, plan.physics, plan.black_box
    if sample.material.contacts is not None and sample.mesh is None:
        if not needs_interface_elements(case, sample):
            return (CONSERVATIVE_DUAL,), "On voxels the two-point scheme takes the contacts"
        if case.mesh.scheme == "both":
            return (PRIMAL,), "With off-diagonal entries only elements take the contacts"
    if case.mesh.scheme == "primal":
        return (PRIMAL,), "Only the primal formulation was asked for"
    dual, material = None, sample.material
    # The default must not jump at k = 0, so it keeps the dual that a tiny k has.
    turns_pores = plan.is_default and plan.realizations == 1 and case.mesh.scheme == "both"
    turns_pores = turns_pores and sample.mesh is None and bool(material.magnitudes.any())
    # Turned, periodic formulations would be no conditions that the engines have.
    turns = physics.has_keller_dual and not material.contacts
    turns &= (case.method, case.classical.sides) != ("mixed", "periodic")
    if black_box is not None and not (physics.has_keller_dual and hasattr(black_box, "dual")):
        why = "There is no dual formulation for a fine model that offers none"
    elif turns and (turns_pores or not material.has_pores):
        dual, why = KELLER_DUAL, "The dual formulation is the primal problem of the turned medium"
    elif not physics.has_conservative_scheme:
        why = f"There is no dual formulation for {case.physics}"
    elif sample.mesh is None and not material.is_diagonal:
        why = (
            "There is no dual formulation for voxels with off-diagonal entries in 3D or with pores"
        )
    else:
        dual, why = CONSERVATIVE_DUAL, "The medium cannot be turned, so the dual conserves flux"
    if case.mesh.scheme == "both":
        return (PRIMAL,) if dual is None else (PRIMAL, dual), why
    if dual is None:
        raise InputError(f"{why}. Set mesh.scheme to primal.")
    return (dual,), why
