"""From a case to its `Plan`, before any work."""

from dataclasses import replace
from typing import Any

from ...base.errors import InputError
from ...case.settings import Case, CouplingSettings, FitSettings
from ...media.sample import Medium, Sample
from ...media.statistics import Traits
from ...methods.arlequin.fine_model import FineModel
from ...physics.conduction import Conduction
from ...physics.physics import Physics
from .limits import coupling_warnings, is_reliable, refuse_conflicts, refuse_for_coupling
from .plan import CONSERVATIVE_DUAL, PRIMAL, TURNED_DUAL, Plan, SidePlan, is_coupling
from .solvers import choose_solver, krylov_tolerance

# The limits of `auto`. docs/accuracy.md has the measurements behind them.
MANY_CROSSINGS = 12  # changes of phase along a line, from which a filter may weigh the sample
LAYERED = 1.2  # the `Traits.layering` from which it may not
DEFAULT_REALIZATIONS = 16


def make_plan(
    asked: Case, medium: Medium, cores: int = 1, black_box: FineModel | None = None
) -> Plan:
    """It makes no collective call, and gives the same on every rank."""
    if asked.medium.kind == "model" and black_box is None:
        raise InputError("A fine model from Python is for `homogenize` alone.")
    traits, case, reason = Traits(medium.draw(0)), asked, "It was asked for."
    if case.method == "auto":
        case, reason = _choose_method(case, traits)
    if case.coupling.operator == "auto":
        case = case.with_values(coupling={"operator": "h1"})
    return _complete(asked, case, reason, medium, traits, cores, black_box)


def amended(plan: Plan, why: str, **sections: Any) -> Plan:
    """The plan with other settings, and with all that follows from them."""
    case = plan.case.with_values(solver=plan.asked.solver, **sections)
    sample = plan.sample
    sample = replace(sample, refine=sample.refine * case.mesh.refine // plan.case.mesh.refine)
    reason = f"{plan.reasons['method']} {why}"
    return _complete(
        plan.asked, case, reason, plan.medium, Traits(sample), plan.cores, plan.black_box
    )


def _complete(
    asked: Case,
    case: Case,
    reason: str,
    medium: Medium,
    traits: Traits,
    cores: int,
    black_box: FineModel | None,
) -> Plan:
    """All that follows from the method."""
    sample, warnings = traits.sample, []
    physics = Conduction(sample.dimension)
    count = case.ensemble.realizations or medium.count or DEFAULT_REALIZATIONS
    cells = "conforming" if sample.mesh is not None else case.mesh.cells.replace("auto", "boxes")
    case = case.with_values(ensemble={"realizations": count}, mesh={"cells": cells})
    case, solver = choose_solver(case, sample, cores)
    refuse_conflicts(case, medium)
    if is_coupling(case):
        refuse_for_coupling(case, sample, physics)
        warnings += coupling_warnings(case, medium, traits)
    sides, why_sides = _choose_sides(case, sample, physics, black_box)
    if case.mesh.scheme == "both" and len(sides) == 1:
        warnings.append(f"{why_sides}, so the mesh error is not estimated.")
    return Plan(
        asked=asked,
        case=case,
        medium=medium,
        cores=cores,
        sample=sample,
        black_box=black_box,
        physics=physics,
        sides=sides,
        solver=solver,
        krylov=krylov_tolerance(case),
        reasons={"method": reason, "sides": f"{why_sides}.", "solver": solver.reason},
        warnings=tuple(warnings),
    )


def _choose_method(case: Case, traits: Traits) -> tuple[Case, str]:
    def classical(method: str, filtered: bool, why: str) -> tuple[Case, str]:
        filtered = filtered or case.classical.filter
        return case.with_values(method=method, classical={"filter": filtered}), why

    def coupling(why: str) -> tuple[Case, str]:
        operator = case.coupling.operator
        if operator == "auto":
            operator = "h1" if is_reliable("h1", contrast) else "weighted"
        return case.with_values(method="arlequin", coupling={"operator": operator}), why

    sample, crossings, contrast = traits.sample, traits.crossings, traits.contrast
    layered = traits.layering > LAYERED
    many = bool(crossings >= MANY_CROSSINGS) and not layered
    if case.medium.kind == "model":
        return coupling("Only the coupling can question a fine model without knowing it.")
    if sample.material.has_pores:
        how = "averages under a window" if many else "the whole sample"
        return classical(
            "mixed", many, f"A phase has k = 0, which no coupling takes. It uses {how}."
        )
    defaults = (CouplingSettings(), FitSettings(), "condensed")
    if (case.coupling, case.fit, case.solver.route) != defaults or case.correctors.coarse_size:
        return coupling("The case has settings that only the coupling uses.")
    # A user's mesh need not have the same nodes on facing sides.
    fallback = "periodic" if sample.mesh is None or _is_whole_periods(case) else "mixed"
    if layered:
        why = "Some slices of the sample resist far more than the rest, so none may be discounted."
        return classical(fallback, False, why)
    if not many:
        why = (
            f"A line across the sample changes phase {crossings:.3g} times: under "
            f"{MANY_CROSSINGS}, too few for the coupling."
        )
        return classical(fallback, False, why)
    if not is_reliable("weighted", contrast):
        why = f"The contrast of {contrast:.3g} is beyond the coupling's range."
        return classical(fallback, True, f"{why} It uses averages under a window.")
    if sample.mesh is None and min(sample.fine_shape) < 16:
        return classical(fallback, True, "The sample is too thin for the coupling's coarse mesh.")
    return coupling(f"The sample has many features, and a contrast of {contrast:.3g}.")


def _is_whole_periods(case: Case) -> bool:
    epsilon = case.medium.epsilon
    return epsilon is not None and abs(4 / epsilon - round(4 / epsilon)) < 1e-9


def _choose_sides(
    case: Case, sample: Sample, physics: Physics, black_box: FineModel | None
) -> tuple[tuple[SidePlan, ...], str]:
    if case.mesh.scheme == "primal":
        return (PRIMAL,), "Only the primal side was asked for"
    dual, material = None, sample.material
    if black_box is not None and not (physics.can_turn and hasattr(black_box, "dual")):
        why = "There is no dual side for a fine model that offers none"
    elif physics.can_turn and not material.has_pores:
        dual, why = TURNED_DUAL, "The dual side is the primal problem of the turned medium"
    elif not physics.has_conservative_scheme:
        why = "There is no dual side for this physics"
    elif sample.mesh is None and not material.is_diagonal:
        why = "There is no dual side for voxels with off-diagonal entries in 3D or with pores"
    else:
        dual, why = CONSERVATIVE_DUAL, "The medium cannot be turned, so the dual conserves flux"
    if case.mesh.scheme == "both":
        return (PRIMAL,) if dual is None else (PRIMAL, dual), why
    if dual is None:
        raise InputError(f"{why}. Set mesh.scheme to primal.")
    return (dual,), why
