"""From what the solves yield to the record that users get."""

import platform
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.fenics import dolfinx
from ...case import dump_case
from ...engines.assembled.linear import petsc_version
from ...engines.log import SolverLog
from ...media.sample import Sample
from ...physics.elasticity import Elasticity
from ...physics.expansion import Expansion
from ...properties.engineering import engineering
from ...results.report import plain
from ...results.result import Bounds, Interval, Result, Uncertainty
from . import checks
from .bounds import bounds, wiener_bounds
from .reading import Reading
from .uncertainty import MeshEvidence, interval, uncertainty


def summarize(reading: Reading, evidence: MeshEvidence, log: SolverLog, memory: float) -> Result:
    plan, solution, local = reading.plan, reading.solution, reading.local
    case, sample, medium, physics = plan.case, plan.sample, plan.medium, plan.physics
    failures = [*([log.failure] if log.failure else []), *checks.unconverged_fits(solution)]
    if not failures:
        checks.require_sound(solution)
    known, tensor = plan.identified, solution.tensors["tensor"]

    def masked(tensor: Floats | None) -> Any:
        return None if tensor is None else np.where(known, physics.for_users(tensor), np.nan)

    def for_users(bounds: Interval | None) -> Any:
        return bounds and Interval(*map(physics.for_users, vars(bounds).values()))

    wiener = wiener_bounds(reading) if plan.black_box is None else None
    widths = uncertainty(reading, evidence, log.truncation, wiener)
    ends = interval(reading, widths, wiener)
    warnings = [*failures, *reading.warnings, *medium.warnings, *plan.warnings]
    warnings += [
        *checks.about_the_sides(plan, solution, widths.mesh),
        *checks.about_the_fit(plan, local),
    ]
    if not plan.is_default or solution.ensemble is not None:
        warnings += [*checks.about_free_faces(plan, local), *checks.about_the_drive(plan, solution)]
        warnings += checks.about_the_window(plan, local)
    fractions, limits, pores = solution.records["phases"]["fractions"], Bounds(None, None), None
    half_widths = Uncertainty(*map(masked, vars(widths).values()))
    if wiener is not None:
        found = bounds(reading, np.where(known, tensor, np.nan), widths)
        limits = Bounds(*map(for_users, vars(found).values()))
        warnings += checks.about_bounds(plan, masked(tensor), half_widths, for_users(wiener))
        warnings += checks.about_rounding(plan, solution, wiener)
    if sample.material.has_pores:
        spans = solution.records[next(iter(solution.formulations))]["spans"] > 0
        pores = _pores(sample, fractions, spans, tensor)
        if sample.material.solids is None:
            warnings += checks.about_pores(case, spans, tensor)
        else:
            warnings += checks.about_voids(plan, spans, tensor)
    for key in case.solver.petsc_options:
        if key.lstrip("-") not in log.used_options:
            warnings.append(f"PETSc did not use the option {key}.")

    return Result(
        tensor=masked(tensor),
        primal=masked(solution.tensors.get("primal")),
        dual=masked(solution.tensors.get("dual")),
        uncertainty=half_widths,
        engineering=plain(engineering(physics, tensor))
        if isinstance(physics, Elasticity)
        else None,
        expansion=_expansion(reading),
        interval=ends and Interval(masked(ends.lower), masked(ends.upper)),
        bounds=limits,
        method=case.method,
        reason=plan.reasons["method"],
        engine=plain(plan.solver) | {"memory": int(memory)},
        converged=not failures,
        iterations=max(estimate.iterations for estimate in solution.estimates.values()),
        linear_iterations=log.iterations,
        history={
            name: plain(
                [{"tensor": masked(s.tensor), "misfit": s.misfit} for s in estimate.history]
            )
            for name, estimate in solution.estimates.items()
        },
        fractions=dict(zip(sample.names, fractions.tolist(), strict=False)),
        pores=plain(pores),
        ensemble=solution.ensemble and _ensemble(solution.ensemble, masked),
        warnings=warnings,
        case=dump_case(case.with_values(picked=case.method if plan.is_default else None)),
        versions=_versions(),
        timings=log.clock.read(),
        fields=solution.fields,
    )


def _ensemble(summary: dict[str, Any], masked: Callable[[Floats], Floats]) -> dict[str, Any]:
    running = [{**x, "tensor": masked(x["tensor"])} for x in summary["running"]]
    return plain({**summary, "running": running})


def _expansion(reading: Reading) -> Floats | None:
    plan, solution, material = reading.plan, reading.solution, reading.plan.sample.material
    if material.solids is None or material.solids.expansions is None:
        return None
    is_filtered = plan.is_coupling or plan.case.classical.filter
    sums = solution.records["primal"]["thermal"][0 if is_filtered else 1]
    split = Expansion.of(material.moduli, material.solids.expansions)
    strain = split.effective(solution.tensors["tensor"], sums[:-1], sums[-1])
    gradients = plan.physics.gradients
    unknown = np.tensordot(np.isnan(strain), gradients, 1) > 0
    return np.where(unknown, np.nan, np.tensordot(np.nan_to_num(strain), gradients, 1))


def _pores(sample: Sample, fractions: Floats, spans: Floats, tensor: Floats) -> dict[str, Any]:
    """With one conducting phase, the tortuosity factor is fraction × k / K along each axis."""
    report = {"spans": spans, "fraction": None, "tortuosity": None}
    if not sample.names or sample.material.solids:
        return report
    conducts = (sample.magnitudes() > 0) & (fractions > 0)
    k = np.unique(sample.material.matrices(len(tensor))[conducts], axis=0)
    if len(k) != 1 or sample.material.orientation is not None:
        return report
    along, fraction = k[0].diagonal(), fractions[conducts].sum()
    effective = np.where(spans & (tensor.diagonal() > 0), tensor.diagonal(), np.nan)
    return {**report, "fraction": fraction, "tortuosity": fraction * along / effective}


def _versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "dolfinx": dolfinx.__version__}
    found["petsc"] = petsc_version()
    for name in ("arlequin-dolfinx", "gmsh", "mpi4py", "numba", "numpy", "scipy"):
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found
