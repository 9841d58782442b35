"""How much of each phase an estimate has seen, and how K changes with that. It needs no solve.

A composition is one number for each axis: the mean of ξ = (k − K) / (k + (d − 1) K), by which a
grain of k changes a medium of K. For two phases it is as good as their fractions. It stays bounded
at any contrast, and serves any number of phases, or a field.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, ramp
from ...base.tensors import stretched
from ...methods.filters import FILTERS_PER_AXIS, filters
from ..planning.plan import Plan
from .local import LocalResponse, rms

# Between the window's composition and the whole sample's, in deviations of the former. Chance gives
# about 0.75. Far more means a cut of a periodic medium, whose window has the true composition.
LIKELY, BY_CHANCE, BY_THE_CUT = 1.5, 2.5, 4.5
PRIOR_ERROR = 0.5  # relative, of Bruggeman's slope
RESOLUTION = 1e-3  # of a draw of log K. Below it the draws say nothing of the slope.
PLATEAU = 0.5  # of the coupling's weight along an axis, as a share of the side


@dataclass(frozen=True)
class Composition:
    """Each array ends in an entry for each axis."""

    box: Floats  # of the sample as it was solved
    window: Floats  # under the first filter
    coupling: Floats  # under the coupling's weight
    wanted: Floats  # of the material, as far as it is known
    draws: Floats  # of the error of `window`
    unknown: Floats  # the same, of the part that known fractions do not settle
    randomness: float  # 1 for a random sample, and 0 for a cut of a periodic medium
    certainty: float  # that it is random: this falls to 0 before `randomness` begins to
    slope: Floats  # of log K
    slope_error: Floats
    expected: Floats  # the deviation of the filtered log K, by Bruggeman's slope
    rest: Floats  # the deviation of the filtered log K that the composition does not explain

    def moved(self, tensor: Floats, distance: Floats) -> Floats:
        return stretched(tensor, np.exp(self.slope * distance))


def composition(plan: Plan, local: LocalResponse, tensor: Floats) -> Composition:
    sample, medium, d = plan.sample, plan.medium, plan.sample.dimension
    material, seen = sample.material, sample.fractions()
    host = tensor.diagonal().clip(0)
    k = material.moduli[:, None]
    if not material.is_scalar:
        k = material.matrices(len(tensor)).diagonal(0, 1, 2)
    if material.contacts is not None:
        k = k * material.screening[:, None]
    if material.is_scalar:
        host = host.max(keepdims=True)
    ratio = k / np.where(host > 0, host, material.unit)
    xi, count = (ratio - 1) / (ratio + d - 1), FILTERS_PER_AXIS[d]

    def basis(t: Floats) -> Floats:
        return np.vstack([filters(t, count), np.minimum(1, (1 - abs(t)) / (1 - PLATEAU))])

    ones = sample.means(None, basis)[..., None]  # On cells too, a constant must have no draws.

    def weighed(table: Floats) -> tuple[Floats, Floats, Floats]:
        sums = np.stack([sample.means(x, basis) for x in table.T], axis=-1)
        own, weights = (x[(slice(count),) * d].reshape(count**d, -1) for x in (sums, ones))
        window = own[0] / weights[0]
        return window, sums[(-1,) * d] / ones[(-1,) * d], (own - window * weights)[1:] / weights[0]

    window, coupling, draws = weighed(xi)
    box, unknown = seen @ xi, draws
    if medium.known is not None:
        free = np.isnan(medium.known) * seen
        unknown = weighed((xi - free @ xi / (free.sum() or 1)) * (free > 0)[:, None])[2]
    chance = (abs(box - window) / (rms(draws) + 1e-12)).max()

    # Least squares of the draws of log K on those of ξ, drawn towards Bruggeman's slope.
    errors, squares = local.relative, (draws**2).sum(axis=0)
    prior = 1 / np.maximum(seen @ (d * ratio / (ratio + d - 1) ** 2), 0.05)
    plain = (draws * errors).sum(axis=0) / (squares + 1e-300)
    noise = ((errors - plain * draws) ** 2).sum(axis=0) / (len(errors) - 1) + RESOLUTION**2
    precision = squares / noise + (PRIOR_ERROR * prior) ** -2
    slope = prior + (plain - prior) * squares / noise / precision
    return Composition(
        box=box,
        window=window,
        coupling=coupling,
        wanted=medium.fractions(sample) @ xi,
        draws=draws,
        unknown=unknown,
        randomness=float(ramp(chance, BY_THE_CUT, BY_CHANCE)),
        certainty=float(ramp(chance, BY_CHANCE, LIKELY)),
        slope=slope,
        slope_error=precision**-0.5,
        expected=prior * rms(draws),
        rest=rms(errors - slope * draws) * np.sqrt(len(errors) / (len(errors) - 1)),
    )
