"""Whether a window may stand for a sample. It may hide the boundary's effect, never a feature."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, ramp
from ..planning.plan import Plan
from .composition import composition
from .local import LocalResponse, rms

# All are relative to K. docs/accuracy.md has the measurements behind them.
BOUNDARY_LAYER = 1.5  # over the changes of phase along a line: what a boundary can add or take
THICKEST_LAYER = 0.12
# Times that for a solid, random and periodic: a strut that a face has cut no longer bends.
BENDING = (1.5, 5.0)
MOST_CHANCE = 0.1  # that the sample's scatter is allowed to add to that
MOST_SLANT = 2.0  # in log K, that the plates may owe to the slant of a random medium
UNEVEN = (0.2, 0.4)  # the windows' deviation from which, and at which, they lose their say
NOTABLE, POTENT = (0.05, 0.1), (2.5, 4.5)  # the same, if it is so many times what grains would give
# Up to these deviations of their composition, and of their K, the medium is a periodic one.
REGULAR, CALM = (1e-3, 3e-3), (0.03, 0.06)
SIGNIFICANT = (2.5, 4.5)  # deviations between the filtered tensor and the plates'
BLOCKED = (1e-6, 1e-4)  # K along a direction, over the greatest
THIN_WALL = 0.15  # the porosity below which pores that block an axis are one feature
TIGHT = (1.1, 1.5)  # the ratio of those bounds
FEW_CROSSINGS, FEATURE = 4, (0.01, 0.03)  # a sample with fewer has this in place of UNEVEN


@dataclass(frozen=True)
class Verdict:
    """The shares change smoothly with the moduli, so that K does."""

    uniform: float  # the share that windowed estimates may have
    window: Floats  # the filtered tensor's, by axis. It only beats plates that are biased.
    is_uneven: bool  # whether the user must be told
    is_slanted: bool  # whether it is a periodic medium whose principal axes are not the sample's
    is_starved: bool  # whether the plates may also miss its conductors


def judge(plan: Plan, plates: Floats, local: LocalResponse, windowed: Floats) -> Verdict:
    """From one side's tensor between plates, its response, and an estimate that leans on that."""
    k, deviation = plates.diagonal(), local.deviation
    if not k.any():
        return Verdict(1.0, 0 * k, is_uneven=False, is_slanted=False, is_starved=False)
    ratios = np.divide(windowed.diagonal(), k, out=np.ones(len(k)), where=k > 0)
    excess = np.log(ratios.clip(1e-30))
    seen = composition(plan, local, plates)
    many = max(ramp(plan.intercepts, FEW_CROSSINGS, 2 * FEW_CROSSINGS), _nearly_one_phase(plan))
    even = many * ramp(rms(seen.draws).max(), *REGULAR[::-1])
    # In a large sample a crack hardly shows in the composition, but it does in the response.
    regular = even * ramp(deviation.max(), *CALM[::-1])
    # Insulated sides cost a uniform, slanted medium up to this much: from K_ii to 1 / (K⁻¹)_ii.
    shape = plan.physics.off_axis_anisotropy(local.tensor)
    slant = np.log(np.linalg.inv(shape + 1e-14 * np.eye(len(k))).diagonal().clip(1))
    # A slanted crack or fracture shows along its own axes, and far less along the picture's.
    values, along = local.principal
    plausible = many * ramp(along.max(), UNEVEN[0], UNEVEN[0] / 2) * np.minimum(slant, MOST_SLANT)
    allowed = np.maximum(regular * slant, plausible)
    unexplained = np.maximum(excess - allowed, -excess).clip(0)
    # One feature gives a few large draws, and chance gives many. The median tells them apart.
    chance = 2 * 1.48 * np.median(abs(local.relative), axis=0)
    layer = min(BOUNDARY_LAYER / max(plan.intercepts, 1), THICKEST_LAYER) + 0.01
    if plan.sample.material.solids:
        layer *= BENDING[0] + regular * (BENDING[1] - BENDING[0])
    beyond = unexplained / (layer + np.minimum(chance, MOST_CHANCE))
    spread = np.maximum(deviation, (along * _open(values)).max())
    # A crack or a fracture does far more to K than so little of a phase would do in grains.
    potent = ramp(spread / (seen.expected.max() + 1e-12), *POTENT) * ramp(spread, *NOTABLE)
    limits = FEATURE if plan.intercepts < FEW_CROSSINGS else UNEVEN
    uneven = np.maximum(ramp(spread, *limits), potent) * (1 - regular)
    doubts = 1 - ramp(beyond, 2, 1) * (1 - uneven)
    # A blocked axis cannot show what blocks it, so only a periodic medium is trusted then.
    walled = (1 - _open(k).min()) * (1 - regular)
    uniform = 1 - np.maximum(doubts, max((doubts * _open(k)).max(), walled))
    bias = ramp(abs(excess) / (deviation + 1e-5), *SIGNIFICANT)
    is_walled = not k.all() and not regular and _porosity(plan) < THIN_WALL
    return Verdict(
        uniform=float(uniform.min()),
        window=uniform * np.maximum(bias, (bias * _open(k)).max()),
        is_uneven=bool(beyond.max() > 1.25 or uneven.max() > 0.5 or is_walled),
        is_slanted=bool(regular > 0.5 and slant.max() > 0.02),
        is_starved=bool(even > 0.5 and (slant.max() > 0.5 or deviation.max() > CALM[0])),
    )


def _nearly_one_phase(plan: Plan) -> float:
    """For moduli that are slanted themselves: 1 where Wiener's bounds leave room for no feature."""
    material = plan.sample.material
    if material.is_diagonal or material.has_pores or material.contacts:
        return 0.0
    compliance, upper = material.means(plan.sample.fractions(), plan.physics.loads)
    return float(ramp(np.linalg.eigvals(compliance @ upper).real.max(), *TIGHT[::-1]))


def _open(k: Floats) -> Floats:
    """How much a direction has to say about the others: nothing, as it comes to be blocked."""
    return ramp(np.log((k / k.max()).clip(1e-30)), *np.log(BLOCKED))


def _porosity(plan: Plan) -> float:
    return float(plan.sample.fractions() @ (plan.sample.magnitudes() == 0))
