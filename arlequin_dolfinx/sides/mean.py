"""From the tensors of the two sides to the one that is reported."""

import numpy as np

from .. import tensors
from ..arrays import Floats, Mask
from ..case.settings import Case
from ..fit.unknowns import main_axis, unknowns
from ..plan.limits import COUPLINGS


def load_direction(case: Case, dimension: int) -> Floats:
    direction = np.array(case.coupling.direction or np.eye(dimension)[0])
    return direction / np.linalg.norm(direction)


def identified(case: Case, dimension: int) -> Mask:
    """The entries of the tensor that the case determines."""
    if case.method in COUPLINGS:
        return unknowns(case.fit.unknown, load_direction(case, dimension)).identified
    diagonal_only = case.method == "mixed" and not case.classical.filter
    return np.eye(dimension, dtype=bool) | (not diagonal_only)


def combine(case: Case, found: dict[str, Floats]) -> dict[str, Floats]:
    """The tensors of the sides, with the reported "tensor" among them."""
    if len(found) == 1:
        return {**found, "tensor": next(iter(found.values()))}
    primal, dual = found["primal"], found["dual"]
    if case.method not in COUPLINGS or case.fit.unknown != "column":
        return {**found, "tensor": mean_of_sides(primal, dual)}
    i, tensor = main_axis(load_direction(case, len(primal))), primal.copy()
    if len(primal) == 2:
        # The turned column gives K_jj / det K and K_ij / K_jj. With the primal's K_ij: K_ii.
        j, dual = 1 - i, dual.copy()
        dual[i, i] = (np.linalg.det(dual) + primal[i, j] * dual[i, j]) / dual[j, j]
    tensor[i, i] = np.sqrt(primal[i, i] * dual[i, i])
    return {"primal": primal, "dual": dual, "tensor": tensor}


def mean_of_sides(primal: Floats, dual: Floats) -> Floats:
    """The geometric mean, on the axes that conduct.

    Two nearly singular tensors whose axes differ a little have a geometric mean far below both.
    Then the plain mean is the honest one.
    """
    conducts = np.flatnonzero((primal.diagonal() > 0) & (dual.diagonal() > 0))
    block, mean = np.ix_(conducts, conducts), np.zeros_like(primal)
    if len(conducts):
        mean[block] = tensors.geometric_mean(primal[block], dual[block])
    lowest = np.minimum(primal.diagonal(), dual.diagonal())
    return (primal + dual) / 2 if (mean.diagonal() < 0.999 * lowest).any() else mean
