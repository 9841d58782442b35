"""What a user must be told about a result that has been computed."""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats
from ...base.errors import SolveError
from ...base.tensors import relative_gap
from ...case.settings import Case
from ...methods import filters
from ...results.result import Interval, Uncertainty
from ..formulations.solution import Solution
from ..planning.plan import Plan
from .local import LocalResponse
from .uniformity import UNEVEN

WIDE_GAP = 0.04  # between the sides, relative: beyond it their mean may be off by over 1%
SKEW = 0.1  # the correlation K_ij / √(K_ii K_jj) at which insulated sides cost 1% of K


def require_sound(solution: Solution) -> None:
    for name, tensor in solution.tensors.items():
        if not np.isfinite(tensor).all() or tensor.diagonal().min() < -1e-9 * abs(tensor).max():
            raise SolveError(
                f"The computed {name} is not that of a material: {tensor.tolist()}. The contrast "
                "may be too high: give an insulator k = 0, or try another method."
            )


def unconverged_fits(solution: Solution) -> Iterator[str]:
    for name, estimate in solution.estimates.items():
        if not estimate.converged:
            yield (
                f"The {name} fit did not converge in {estimate.iterations} iterations. Raise "
                "fit.max_iterations, or change fit.start or the method."
            )


def about_voids(plan: Plan, spans: Floats, tensor: Floats) -> Iterator[str]:
    if plan.case.method == "dirichlet" and not plan.case.classical.filter:
        yield "Dirichlet conditions act as a stiff skin, so with voids they overestimate C."
        return
    for axis, spanned, k in zip("xyz", spans, tensor.diagonal(), strict=False):
        if not (spanned and k):
            why = "does not meet its own periodic image" if spanned else "does not span the sample"
            yield (
                f"The solid {why} along {axis}, so it carries no load there. Cells hold together "
                "by shared faces; a corner or an edge does not count."
            )


def about_pores(case: Case, spans: Floats, tensor: Floats) -> Iterator[str]:
    if case.method == "dirichlet" and not (case.classical.filter and spans.all()):
        yield (
            "Dirichlet conditions make the boundary conduct, so with k = 0 they overestimate K, "
            "also along an axis that nothing spans."
        )
        return
    for axis, spanned, k in zip("xyz", spans, tensor.diagonal(), strict=False):
        if not spanned:
            yield (
                f"No conductor spans the sample along {axis}, so K is 0 along it. Cells conduct "
                "through shared faces; a contact at a corner or an edge does not count."
            ) + (
                " If it is one period, and a path winds across its faces, add --periodic."
                if case.method == "periodic" and not case.medium.periodic
                else ""
            )
        elif case.method == "periodic" and k == 0:
            yield (
                f"A conductor spans the sample along {axis}, but does not meet its own periodic "
                "image, so K is 0 along it. Use the method mixed."
            )


def about_the_drive(plan: Plan, solution: Solution) -> Iterator[str]:
    """A filtered result may hang on how the boundary treats a few good conductors.

    Those that the periodic seam cuts, or that miss a held side, carry uneven currents or none.
    That shows as a direction with no gradient, or, on slanted layers, as a nearly singular tensor.
    """
    if plan.is_coupling or plan.case.method == "dirichlet" or not plan.case.classical.filter:
        return
    weakest = min(
        filters.weakest_strain(solution.records[name]["local"]) for name in solution.formulations
    )
    if (
        weakest < 0.02
        or np.linalg.eigvalsh(plan.physics.off_axis_anisotropy(solution.tensors["tensor"]))[0]
        < 3e-3
    ):
        yield (
            f"The {plan.case.method} conditions do not drive this sample's best conductors evenly, "
            "so the filtered tensor is unreliable. Try the method dirichlet with classical.filter."
        )


def about_the_window(plan: Plan, local: LocalResponse | None) -> Iterator[str]:
    """A window, the coupling's weights and a periodic seam can each miss a feature."""
    case = plan.case
    hides = plan.is_coupling or case.classical.filter or case.method == "periodic"
    if hides and local and not plan.medium.periodic and local.deviation.max() > UNEVEN[1]:
        yield (
            f"The sample is not uniform, and the method {case.method} may hide a feature that "
            "decides K. The method auto, or mixed with no filter, counts the whole sample."
        )


def about_the_fit(plan: Plan, local: LocalResponse | None) -> Iterator[str]:
    case = plan.case
    if case.method != "mixed" and case.classical.sides != "insulated":
        yield f"classical.sides is for the method mixed, and has no effect on {case.method}."
    if not plan.is_coupling:
        if case.fit.unknown != "tensor" and case.preset == "default":
            yield f"The method {case.method} fits nothing, so fit.unknown has no effect."
        return
    if not case.coupling.enrich:
        yield "Without enrichment the coupling is not consistent: even a uniform k comes out wrong."
    if local is not None and case.fit.unknown == "scalar":
        mean = np.trace(local.tensor) / len(local.tensor)
        if (
            abs(local.tensor - mean * np.eye(len(local.tensor))) - local.scatter > 0.05 * mean
        ).any():
            yield "The medium is anisotropic, so a scalar fit describes it along the load at best."


def about_the_sides(plan: Plan, solution: Solution, mesh: Floats | None) -> Iterator[str]:
    # The paper's preset is about its own mesh, and one phase has no mesh error.
    matters = plan.case.preset == "default" and len(plan.sample.conductivities) > 1
    matters |= plan.sample.material.orientation is not None
    if mesh is None and (matters or plan.case.mesh.scheme == "both"):
        why = plan.reasons["sides"].rstrip(".")
        yield f"{why}, so the mesh error is not estimated, and the total leaves it out."
    if len(solution.formulations) < 2 or (plan.is_coupling and not plan.case.coupling.enrich):
        return
    known = plan.identified
    if (
        gap := relative_gap(*(solution.tensors[name] * known for name in solution.formulations))
    ) > WIDE_GAP:
        yield (
            f"The primal and dual values differ by {gap:.0%}. The field is singular where phases "
            "touch at corners or edges, and under-resolved where they are a few cells thick. "
            "Refining the mesh closes the gap, slowly at corners."
        )


def about_free_faces(plan: Plan, local: LocalResponse | None) -> Iterator[str]:
    coupled = plan.is_coupling and plan.case.coupling.boundary == "sides"
    # In a sample that is not uniform, the value between plates is the one to have.
    is_free = plan.is_between_plates and plan.case.classical.sides == "insulated"
    if local is None or not (coupled or is_free):
        return
    if not coupled and local.deviation.max() > UNEVEN[0] / 2:
        return
    root = np.sqrt(abs(local.tensor.diagonal()))
    skew = abs(local.tensor * ~plan.physics.orthotropic) - local.scatter
    if coupled and (skew > 0.01 * np.outer(root, root)).any():
        yield (
            "The tensor has off-diagonal entries, so the flux does not run parallel to the free "
            'sides, and the result is biased. Use coupling.boundary = "all".'
        )
    elif not coupled and (skew > SKEW * np.outer(root, root)).any():
        yield (
            "The medium's own axes lie at a slant, which the plates' free sides do not suit, and "
            "these values are biased low. For the material's full tensor use the method auto, or "
            "classical.filter = true."
        )


def about_bounds(
    plan: Plan, tensor: Floats, uncertainty: Uncertainty, wiener: Interval
) -> Iterator[str]:
    k, lower, upper = (x.diagonal() for x in (tensor, wiener.lower, wiener.upper))
    slack = 1e-6 * k + (0 if uncertainty.total is None else uncertainty.total.diagonal())
    outside = (k + slack < lower) | (k - slack > upper)
    for i in np.flatnonzero(outside):
        yield (
            f"{plan.physics.symbol}_{plan.physics.load_names[i]} = {k[i]:.6g} lies outside the "
            f"{plan.physics.mean_bounds} bounds, "
            f"{lower[i]:.6g} to {upper[i]:.6g}, by more than its uncertainty. "
            "Do not trust it."
        )


def about_rounding(plan: Plan, solution: Solution, wiener: Interval) -> Iterator[str]:
    """Each row of the matrix leaks a rounding error of its largest entry."""
    scale, sample = next(iter(solution.formulations.values())), plan.sample
    k = scale.tiers.narrowed(solution.tensors["tensor"].diagonal())
    largest = scale.tiers.narrowed(sample.magnitudes()) @ sample.fractions()
    leak = np.finfo(float).eps / 4 * np.prod(sample.fine_shape) * largest
    if wiener.lower.any() and leak > 0.01 * k.min():
        yield (
            "The contrast is so high that rounding errors may reach a percent of K or more. "
            "Lower the contrast until K stops changing, or give an insulator k = 0."
        )
