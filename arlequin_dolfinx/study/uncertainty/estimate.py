"""An estimate for the material, with the error that comes from the finite size of the sample."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from .. import constants
from ..formulations.mean import Tensors
from ..formulations.solution import Solution
from ..planning.plan import Plan
from .composition import Composition, Regression
from .filtered import Filtered, filtered_of


@dataclass(frozen=True)
class Estimate:
    """Before the mesh error is looked at. Errors are given as `terms`."""

    plan: Plan  # of the method that the result names
    solution: Solution  # of that plan
    tensors: Tensors
    filtered: Filtered | None
    size: Floats | None
    sampling: Floats | None = None
    apparent: tuple[Plan, Tensors] | None = None  # of this very sample, and how it was solved
    is_periodic_cut: bool = False  # whether the default has taken it for one
    warnings: tuple[str, ...] = ()


def as_solved(plan: Plan, solution: Solution) -> Estimate:
    """The method's own tensor, moved only to volume fractions that the user has given."""
    if plan.black_box is not None:  # Its flux is not known.
        return Estimate(plan, solution, solution.tensors, None, None)
    filtered, tensors = filtered_of(solution), solution.tensors
    if plan.is_whole_period:
        size = np.zeros((0, *filtered.tensor.shape))
        apparent = (plan, tensors) if plan.is_single_default else None
        return Estimate(plan, solution, tensors, filtered, size, solution.sampling, apparent)
    if solution.sampling is not None:
        # The scatter is in `sampling`. Control variates move the tensor, but not the filtered one.
        boundary = constants.BOUNDARY_MARGIN * (solution.plain - filtered.tensor) * plan.computed
        return Estimate(plan, solution, tensors, filtered, boundary[None], solution.sampling)
    moves = np.zeros((0, *filtered.tensor.shape))
    if plan.medium.known is not None:
        fit = Regression.of(Composition(plan.quantity, plan.sample, tensors["tensor"]), filtered)
        tensors, moves = fit.to_material(plan, tensors)
        filtered = fit.filtered_for_material(plan, filtered)
    size = size_terms(plan, tensors["tensor"], filtered, relative_variance(plan))
    return Estimate(plan, solution, tensors, filtered, np.concatenate([size, moves]))


def relative_variance(plan: Plan) -> float:
    """The variance of a method's tensor over that of the filtered one."""
    if plan.is_coupling:
        return constants.COUPLING_VARIANCE**plan.sample.dimension
    return 1.0 if plan.case.classical.filter else constants.PLAIN_VARIANCE**plan.sample.dimension


def size_terms(plan: Plan, tensor: Floats, filtered: Filtered, variance: float) -> Floats:
    """The scatter of a tensor with this `relative_variance`, and the boundary's effect on it.

    That effect is the part of its distance from the filtered tensor that chance does not explain.
    """
    scatter = filtered.at({"tensor": tensor}).terms
    scatter *= np.where(plan.physics.orthotropic, np.sqrt(variance), 1)
    significance = (filtered.significance(tensor) * plan.identified).max()
    beyond_chance = (
        np.sqrt(1 - (1 - variance) / significance**2) if significance**2 > 1 - variance else 0
    )
    boundary = constants.BOUNDARY_MARGIN * beyond_chance * (tensor - filtered.tensor)
    return np.concatenate([scatter, [boundary * plan.identified]])
