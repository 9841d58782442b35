"""From what one method found to an estimate for the material, with its `size` error."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats
from ...base.tensors import between, correlations, power, stretched
from ..formulations.mean import mean_of_formulations
from ..formulations.solution import Solution
from ..planning.plan import Plan
from .composition import composition
from .local import LocalResponse, local_response, rms

# The filtered tensor is the yardstick of the boundary's effect, and is itself not exact.
BOUNDARY_MARGIN = 1.25
# For each axis, the variance of a plain mean over that of a filtered one: (∫w)² / (2 ∫w²).
WHOLE_SAMPLE = 0.7
COUPLING = 0.9  # the same for the coupling, as measured


@dataclass(frozen=True)
class Reading:
    plan: Plan
    solution: Solution  # with the tensors to report
    local: LocalResponse | None
    size: Floats | None
    is_cut: bool = False  # from a periodic medium, as far as can be told
    is_slanted: bool = False  # and periodic, and its tensor not that between plates
    warnings: tuple[str, ...] = ()


def read(plan: Plan, solution: Solution, window: float | Floats = 0.0) -> Reading:
    """`window` is the share of the filtered tensor in a result between plates."""
    local = local_response(solution)
    if local is None:
        return Reading(plan, solution, None, None)
    if plan.is_whole_period:
        return Reading(plan, solution, local, np.zeros_like(local.tensor))
    if plan.is_default and plan.is_between_plates:
        solution = _completed(solution, local, window)
    if solution.sampling is None:
        return _of_one_sample(plan, solution, local, window)
    # The scatter is in `sampling`. Control variates move the tensor and not the filters.
    plain = [estimate.tensor for estimate in solution.estimates.values()]
    distance = abs(mean_of_formulations(plain[0], plain[-1]) - local.tensor)
    if plan.is_between_plates:
        distance *= plan.physics.orthotropic
    return Reading(plan, solution, local, BOUNDARY_MARGIN * distance)


def _completed(solution: Solution, local: LocalResponse, window: float | Floats) -> Solution:
    """Plates give the orthotropic entries alone, so the filtered tensor lends its correlations."""
    filtered = {
        name: x.local(solution.records[name])[0] for name, x in solution.formulations.items()
    }
    # A turned side has no pores to bridge, and so no jump at k = 0.
    turned = (filtered[name] for name, side in solution.formulations.items() if side.is_keller)
    physics = next(iter(solution.formulations.values())).physics
    shape, tensors = physics.off_axis_anisotropy(next(turned, local.tensor)), {}
    for name, plain in solution.tensors.items():
        root = power(correlations(plain) * physics.orthotropic, 0.5)
        whole = stretched(root @ shape @ root, plain.diagonal().clip(0))
        tensors[name] = between(whole, filtered.get(name, local.tensor), window)
    sampling = solution.sampling
    if sampling is not None:
        sampling = np.where(physics.orthotropic, sampling, local.scatter)
    return replace(solution, tensors=tensors, sampling=sampling)


def _of_one_sample(
    plan: Plan, solution: Solution, local: LocalResponse, window: float | Floats
) -> Reading:
    """Moved to the best composition that is known, if the method is free to or was told one."""
    seen, d = composition(plan, local, solution.tensors["tensor"]), plan.sample.dimension
    random, whole = seen.randomness, WHOLE_SAMPLE**d
    # The composition under the estimate's own weight, and its variance over the filter's.
    variance: float | Floats
    if plan.is_coupling:
        own, variance = seen.window + random * (seen.coupling - seen.window), COUPLING**d
    else:
        window = 1.0 if plan.case.classical.filter else window
        own, variance = seen.box + window * (seen.window - seen.box), whole + window * (1 - whole)
    is_told = plan.medium.known is not None
    share = 1.0 if is_told else random if plan.is_default else 0.0
    distance = share * (seen.wanted - own)
    tensors = {name: seen.moved(x, distance) for name, x in solution.tensors.items()}
    tensor = tensors["tensor"]

    variance = 1 + random * (variance - 1)
    deviation = np.sqrt(
        variance * seen.rest**2
        + (variance + share * (whole - variance)) * (seen.slope * rms(seen.unknown)) ** 2
        + (seen.slope_error * distance) ** 2
    )
    scatter = _spread(plan, tensor, local.student * deviation, local.scatter)
    # The boundary's effect is what chance does not explain of the distance to the filtered tensor.
    reach = 1.0 if is_told else seen.certainty
    yardstick = seen.moved(local.tensor, reach * (own + distance - seen.window))
    noise = _spread(plan, tensor, local.student * seen.rest, local.scatter)
    noise *= random * np.sqrt(1 - whole)
    apart = abs(tensor - yardstick)
    boundary = BOUNDARY_MARGIN * np.sqrt((apart - noise).clip(0)) * np.sqrt(apart + noise)
    is_cut = random < 1 and not is_told
    return Reading(plan, replace(solution, tensors=tensors), local, scatter + boundary, is_cut)


def _spread(plan: Plan, tensor: Floats, relative: Floats, scatter: Floats) -> Floats:
    """The `scatter`, with these relative half-widths on the diagonal."""
    return np.where(np.eye(plan.physics.loads), relative * abs(tensor.diagonal()), scatter)


def blend(a: Reading, b: Reading, share: float) -> Reading:
    """From a to b. All but the numbers are of the one with the greater share."""
    assert a.size is not None and b.size is not None
    first, second, main = a.solution.tensors, b.solution.tensors, b if share >= 0.5 else a
    tensors = {name: between(first[name], second[name], share) for name in first}
    size = a.size + share * (b.size - a.size)
    return replace(main, solution=replace(main.solution, tensors=tensors), size=size)
