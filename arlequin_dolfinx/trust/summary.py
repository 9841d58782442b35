"""From what the solves yield to the record that users get."""

import platform
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from ..arrays import Floats
from ..backend import PETSc, dolfinx
from ..case import dump_case
from ..classical.bounds import bounds
from ..media import statistics
from ..media.sample import Medium, Sample
from ..plan.choice import Choice
from ..result import Bounds, Result, Uncertainty, plain
from ..sides.mean import identified
from ..sides.outcome import Outcome
from ..sides.workshop import Workshop
from . import checks
from .uncertainty import local_response, uncertainty


def summarize(choice: Choice, medium: Medium, workshop: Workshop, outcome: Outcome) -> Result:
    case, sample, log = choice.case, workshop.sample, workshop.log
    failures = [*([log.failure] if log.failure else []), *checks.unconverged_fits(outcome)]
    if not failures:
        checks.require_sound(outcome)
    known = identified(case, sample.dimension)

    def masked(tensor: Floats | None) -> Any:
        return None if tensor is None else np.where(known, tensor, np.nan)

    local, tensor = local_response(outcome), outcome.tensors["tensor"]
    widths = uncertainty(outcome, local, medium, log.truncation)
    warnings = [*failures, *medium.warnings, *choice.warnings]
    if case.mesh.scheme == "both" and (why := workshop.why_no_dual()):
        warnings.append(f"There is no dual side {why}, so the mesh error is not estimated.")
    warnings += [*checks.about_free_sides(case, local), *checks.about_the_fit(case, local)]
    warnings += checks.about_the_gap(case, outcome)
    warnings += checks.about_the_drive(case, outcome)
    fractions, limits, pores = outcome.records["phases"]["fractions"], Bounds(None, None), None
    if workshop.black_box is None:
        limits = _bounds(sample, outcome, masked(tensor), widths)
        assert limits.wiener is not None
        warnings += checks.about_bounds(masked(tensor), widths, limits.wiener)
        warnings += checks.about_rounding(sample, tensor, limits.wiener)
    if statistics.has_pores(sample):
        spans = outcome.records[next(iter(outcome.sides))]["spans"] > 0
        pores = _pores(sample, fractions, spans, tensor)
        warnings += checks.about_pores(case, spans, tensor)
    for key in case.solver.petsc_options:
        if key.lstrip("-") not in log.used_options:
            warnings.append(f"PETSc did not use the option {key}.")

    return Result(
        tensor=masked(tensor),
        primal=masked(outcome.tensors.get("primal")),
        dual=masked(outcome.tensors.get("dual")),
        uncertainty=Uncertainty(*map(masked, vars(widths).values())),
        bounds=limits,
        method=case.method,
        reason=choice.reason,
        converged=not failures,
        iterations=max(estimate.iterations for estimate in outcome.estimates.values()),
        linear_iterations=log.iterations,
        history={
            name: plain(
                [{"tensor": masked(s.tensor), "misfit": s.misfit} for s in estimate.history]
            )
            for name, estimate in outcome.estimates.items()
        },
        fractions=dict(zip(sample.names, fractions.tolist(), strict=False)),
        pores=plain(pores),
        ensemble=outcome.ensemble and _ensemble(outcome.ensemble, known),
        warnings=warnings,
        case=dump_case(case),
        versions=_versions(),
        timings=log.clock.read(),
        fields=outcome.fields,
    )


def _ensemble(summary: dict[str, Any], known: Floats) -> dict[str, Any]:
    running = [{**x, "tensor": np.where(known, x["tensor"], np.nan)} for x in summary["running"]]
    return plain({**summary, "running": running})


def _bounds(sample: Sample, outcome: Outcome, tensor: Floats, widths: Uncertainty) -> Bounds:
    """Hashin and Shtrikman's apply where the tensor is isotropic, as far as can be told."""
    phases, mean = outcome.records["phases"], np.nanmean(tensor.diagonal())
    slack = np.minimum(0 if widths.total is None else widths.total, 0.1 * mean) + 0.01 * mean
    isotropic = not (abs(tensor - mean * np.eye(len(tensor))) > slack).any()
    fractions = phases["fractions"] if isotropic and sample.names else None
    return bounds(phases["means"], sample.conductivities, fractions)


def _pores(sample: Sample, fractions: Floats, spans: Floats, tensor: Floats) -> dict[str, Any]:
    """With one conducting phase, the tortuosity factor is fraction × k / K along each axis."""
    report = {"spans": spans, "fraction": None, "tortuosity": None}
    if not sample.names:
        return report
    conducts = (sample.magnitudes() > 0) & (fractions > 0)
    k = np.unique(sample.conductivities[conducts], axis=0)
    if len(k) != 1:
        return report
    along, fraction = k[0] if k.ndim == 1 else k[0].diagonal(), fractions[conducts].sum()
    effective = np.where(spans & (tensor.diagonal() > 0), tensor.diagonal(), np.nan)
    return {**report, "fraction": fraction, "tortuosity": fraction * along / effective}


def _versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "dolfinx": dolfinx.__version__}
    found["petsc"] = ".".join(map(str, PETSc.Sys.getVersion()))
    for name in ("arlequin-dolfinx", "gmsh", "mpi4py", "numpy", "scipy"):
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found
