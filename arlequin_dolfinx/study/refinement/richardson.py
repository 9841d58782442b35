"""Richardson's extrapolation of a tensor to an infinitely fine mesh.

Each halving of h changes log K by `rate` times the change before, so the whole correction is the
first change over 1 − rate. With two formulations, both must come to one limit, so the rate is that
at which their duality gap closes. Changes are matrices, `log_ratio(K', K)`, since each direction,
or each mode of a solid, converges in its own way. The changes are measured on pieces of the sample,
and scaled to it by the ratio of their gaps, or else of their densities of interfaces.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.special

from ...base.arrays import Floats
from ...base.tensors import log_ratio, matrix_function, power, quotient
from .. import constants
from ..formulations.mean import Tensors


@dataclass(frozen=True)
class Refined:
    """Pieces of a sample, each solved with the cell sizes h, h / 2, and so on."""

    tensors: Floats  # (pieces, meshes, formulations, loads, loads)
    scales: Floats  # (pieces,): the sample's density of interfaces over each piece's
    halvings: float  # from that h to the sample's own
    is_whole: bool  # whether the one piece is the sample
    voxels: int  # of all pieces together


@dataclass(frozen=True)
class Extrapolation:
    """The limit is K times exp(correction), in the sense of `tensors.times`."""

    correction: Floats
    scale: Floats  # of the error of a single formulation, as a positive matrix in log K
    error: float  # the 95% half-width of the correction, relative to that scale
    rate: float  # the error at h / 2 over that at h; 0 if it is not known


def half_gap(tensors: Tensors) -> Floats:
    primal, dual = (log_ratio(tensors[x], tensors["tensor"]) for x in ("primal", "dual"))
    return matrix_function(abs, primal - dual) / 2


def rate_of_gap(pair: Refined) -> float:
    """The rate at which the gap between two formulations closes."""
    gaps = [[np.linalg.norm(log_ratio(*both)) for both in piece] for piece in pair.tensors]
    return _rate(*np.sum(gaps, axis=0))


def rate_of_changes(pair: Refined, triple: Refined) -> float:
    """The rate at which one formulation converges, from smaller pieces on three meshes.

    Each of those in turn explains as much of the pair's change as it shows itself, and lends that
    much its own rate. The rest gets the usual rate.
    """
    whole = rest = float(_changes(pair).mean())
    left = 0.0
    for first, second in _changes(triple):
        share = min(first, rest)
        left, rest = left + share * _rate(first, second), rest - share
    return float(quotient(left + rest * constants.USUAL_RATE, whole))


def _rate(first: float, second: float) -> float:
    return float(np.clip(quotient(second, first), *constants.RATES))


def _changes(refined: Refined) -> Floats:
    """The size of the change from each mesh to the next: (pieces, meshes − 1)."""
    steps = [[*map(log_ratio, x[1:, 0], x[:-1, 0])] for x in refined.tensors]
    return np.linalg.norm(steps, axis=(2, 3))


def extrapolate(
    tensors: Tensors, refined: Refined, rate: float, within: float = 1.0
) -> Extrapolation:
    """The sample's `tensors` on its own mesh are extrapolated as its pieces are.

    With two formulations, the correction is `within` so many halves of their gap.
    """
    count, formulations = refined.tensors.shape[:3:2]
    # (pieces, formulations, loads, loads)
    changes = np.array([[*map(log_ratio, fine, coarse)] for coarse, fine, *_ in refined.tensors])

    def correction(kept: Floats) -> Floats:
        weighted = pooled(tensors, refined, changes, kept)
        if formulations == 1:
            # A few singular corners can set the error, however few interfaces there are.
            scales = np.maximum(refined.scales, rate > constants.SLOW_RATE)
            change = np.tensordot(scales, weighted[:, 0], 1)
            return change * rate**refined.halvings / (1 - rate)
        primal, dual = weighted.sum(axis=0)
        closed, root = power(dual - primal, -0.5), power(half_gap(tensors), 0.5)
        place = matrix_function(
            lambda x: x.clip(-within, within), closed @ (primal + dual) @ closed
        )
        return root @ place @ root

    found = correction(np.ones(count))
    scale = half_gap(tensors) if formulations == 2 else at_least_mean(found)
    growth = max(rate / (1 - rate), 1) * (1 + refined.halvings * (formulations == 1))
    of_blocks = 0 if refined.is_whole else constants.BLOCK_ERROR
    error = constants.EXTRAPOLATION_ERROR[formulations] * math.hypot(growth, of_blocks)
    if count > 1:  # The jackknife tells how far other blocks would move it.
        without = np.array([correction(kept) for kept in 1 - np.eye(count)])
        deviation = np.sqrt((count - 1) * without.var(axis=0).sum())
        chance = scipy.special.stdtrit(count - 1, 0.975) * deviation
        error = math.hypot(error, quotient(chance, np.linalg.norm(scale)))
    return Extrapolation(found, scale, float(error), rate)


def pooled(
    tensors: Tensors, refined: Refined, changes: Floats, kept: Floats | None = None
) -> Floats:
    """The `changes` of the pieces, each times its weight. The weights of those `kept` sum to 1."""
    weights = _similarity(refined.tensors[:, 1, -1], tensors["tensor"])
    weights *= 1 if kept is None else kept[:, None]
    roots = np.sqrt(quotient(weights, weights.sum(axis=0)))
    return changes * (roots[:, None] * roots[:, :, None])[:, None]


def from_lower_degree(lower: Floats, tensor: Floats) -> Extrapolation:
    """Elements of one degree less take the place of a coarser mesh. Nothing is corrected."""
    rate = constants.USUAL_RATE
    scale = at_least_mean(log_ratio(tensor, lower)) * rate / (1 - rate)
    return Extrapolation(0 * scale, scale, 1.0, rate)


def _similarity(pieces: Floats, tensor: Floats) -> Floats:
    """(pieces, loads). A piece that carries far more or less than the sample does so otherwise."""
    ratios = quotient(pieces.diagonal(0, 1, 2), tensor.diagonal())
    return (ratios > 0) / (1 + np.log(np.where(ratios > 0, ratios, 1)) ** 2)


def at_least_mean(change: Floats) -> Floats:
    """Its absolute value. A mode that hardly changes may do so by chance, and gets the mean."""
    return matrix_function(lambda x: np.maximum(abs(x), abs(x).mean()), change)
