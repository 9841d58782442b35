"""Settle every "auto" of a case before any work."""

from dataclasses import dataclass
from typing import Any

from ..case.settings import Case, CouplingSettings, FitSettings
from ..media import statistics
from ..media.sample import Medium, Sample
from ..result import Result
from ..tensors import relative_gap
from .limits import COUPLINGS, coupling_warnings, is_reliable, refuse_conflicts, refuse_for_coupling

# The limits of `auto`. docs/accuracy.md has the measurements behind them.
MANY_CROSSINGS = 12  # changes of phase along a line, from which a window may weigh the sample
LAYERED = 1.2  # the `statistics.layering` from which it may not
WIDE_GAP = 0.04  # between the sides, relative: beyond it their mean may be off by over 1%
REFINABLE = 1.5e5  # pixels, up to which a picture with a wide gap is solved again, twice as fine

# Counts of fine nodes, by dimension: up to which MUMPS is chosen, and up to which Krylov steps in
# the multiplier space are cheap enough to go on until they no longer matter.
DIRECT = {2: 1.1e6, 3: 1e4}
DIRECT_AT_HIGH_CONTRAST = {2: 6e6, 3: 4e4}
SMALL = {2: 1.1e6, 3: 1.5e5}
LARGE_ENSEMBLE = 1e5
DEFAULT_REALIZATIONS = 16


@dataclass(frozen=True)
class Choice:
    case: Case  # with nothing left to choose
    reason: str
    warnings: tuple[str, ...]

    def amended(self, why: str, **sections: Any) -> "Choice":
        return Choice(changed(self.case, **sections), f"{self.reason} {why}", self.warnings)


def choose(case: Case, medium: Medium, sample: Sample) -> Choice:
    """`sample` is the medium's first draw, by which all its draws are judged."""
    crossings, contrast = statistics.crossings(sample), statistics.typical_contrast(sample)
    reason = "It was asked for."
    if case.method == "auto":
        case, reason = _choose_method(case, sample, crossings, contrast)
    if case.coupling.operator == "auto":
        case = changed(case, coupling={"operator": "h1"})
    case = _choose_sizes(case, medium, sample)
    refuse_conflicts(case, medium)
    if case.method not in COUPLINGS:
        return Choice(case, reason, ())
    refuse_for_coupling(case, sample)
    return Choice(case, reason, tuple(coupling_warnings(case, medium, sample, crossings, contrast)))


def should_refine(asked: Case, sample: Sample, result: Result) -> bool:
    """Whether `auto` goes on to mesh.refine = 2: for a small picture, unless told otherwise."""
    return (
        asked.method == "auto"
        and (asked.medium.kind, sample.dimension, result.ensemble) == ("image", 2, None)
        and "refine" not in asked.mesh.model_fields_set
        and sample.labels.size <= REFINABLE
        and result.converged
        and asked.coupling.enrich
        and result.primal is not None
        and result.dual is not None
        and relative_gap(result.primal, result.dual) > WIDE_GAP
    )


def changed(case: Case, **sections: Any) -> Case:
    """A copy with other values: a section is given as a dict of its new keys."""
    update = {
        name: getattr(case, name).model_copy(update=value) if isinstance(value, dict) else value
        for name, value in sections.items()
    }
    return case.model_copy(update=update)


def _choose_method(
    case: Case, sample: Sample, crossings: float, contrast: float
) -> tuple[Case, str]:
    def classical(method: str, filtered: bool, why: str) -> tuple[Case, str]:
        filtered = filtered or case.classical.filter
        return changed(case, method=method, classical={"filter": filtered}), why

    def coupling(why: str) -> tuple[Case, str]:
        operator = case.coupling.operator
        if operator == "auto":
            operator = "h1" if is_reliable("h1", contrast) else "weighted"
        return changed(case, method="arlequin", coupling={"operator": operator}), why

    layered = statistics.layering(sample) > LAYERED
    many = bool(crossings >= MANY_CROSSINGS) and not layered
    if case.medium.kind == "model":
        return coupling("Only the coupling can question a fine model without knowing it.")
    if statistics.has_pores(sample):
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


def _choose_sizes(case: Case, medium: Medium, sample: Sample) -> Case:
    count = case.ensemble.realizations or medium.count or DEFAULT_REALIZATIONS
    cells = "conforming" if sample.mesh is not None else case.mesh.cells.replace("auto", "boxes")
    d, linear, nodes = sample.dimension, case.solver.linear, sample.node_count
    contrast = statistics.contrast(sample)
    # An ensemble averages out what the Krylov steps leave, so it can afford them sooner.
    large_ensemble = count > 1 and nodes > LARGE_ENSEMBLE and contrast <= 100
    if linear == "auto":
        limit = (DIRECT_AT_HIGH_CONTRAST if contrast > 1e4 else DIRECT)[d]
        linear = "multigrid" if nodes > limit or large_ensemble else "mumps"
    if linear == "multigrid" and case.solver.route == "monolithic":
        linear = "fieldsplit"
    tolerance = case.solver.multiplier_tolerance or (
        1e-3 if nodes > SMALL[d] or large_ensemble else 1e-5
    )
    return changed(
        case,
        ensemble={"realizations": count},
        mesh={"cells": cells},
        solver={"linear": linear, "multiplier_tolerance": tolerance},
    )
