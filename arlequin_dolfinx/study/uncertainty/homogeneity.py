"""The test of statistical homogeneity: whether an average over its middle may represent a sample.

A filter should hide the effect of the boundary conditions, but never a feature such as a crack. A
feature in the middle makes the replicates scatter more than the volume fractions explain. One near
the boundary sets the filtered tensor further from the apparent one than a boundary layer can.
"""

from dataclasses import dataclass

import numpy as np
import scipy.special

from ...base.arrays import Floats, ramp
from ...base.tensors import quotient
from ...media.statistics import intercepts
from ...physics.physics import Physics
from .. import constants
from .composition import Composition, under_filters
from .filtered import Filtered
from .terms import rms


@dataclass(frozen=True)
class Homogeneity:
    """What the test looks at. All are relative to K."""

    deviation: float  # of the filtered tensor
    explained: float  # the deviation that the scatter of the composition would give
    distance: float  # to the apparent tensor, beyond what anisotropy and chance explain
    layer: float  # the scale of a boundary layer's effect

    @property
    def statistic(self) -> float:
        """The greater of the deviation and the distance, each over its limit."""
        usual = np.hypot(constants.LEAST_DEVIATION, constants.EXCESS_DEVIATION * self.explained)
        layers = np.interp(self.regularity, (0, 1), constants.BOUNDARY_LAYER)
        return max(
            self.deviation / min(usual, constants.MOST_DEVIATION),
            self.distance / (layers * self.layer + constants.NEGLIGIBLE),
        )

    @property
    def weight(self) -> float:
        """1 for a sample that passes, and 0 for one that fails. It fades, so that K has no jump."""
        return float(ramp(self.statistic, 1.5, 1))

    @property
    def regularity(self) -> float:
        """1 for a periodic medium, which scatters far less than the boundary layer, and else 0."""
        limit = min(constants.REGULAR * self.layer, constants.LEAST_DEVIATION)
        return float(ramp(quotient(self.deviation, limit, np.inf), 2, 1))


def homogeneity_of(
    apparent: Floats, filtered: Filtered, composition: Composition, physics: Physics
) -> Homogeneity:
    sample, k, deviation = composition.sample, apparent.diagonal(), filtered.deviation
    if k.any() and not k.all() and sample.material.has_pores:
        # An axis that is blocked has no replicates. It would scatter as its walls do.
        porosity, replicates = under_filters(sample, (sample.magnitudes() == 0)[:, None] * 1.0)
        deviation = max(deviation, quotient(rms(replicates), porosity, np.inf).item())
    excess = np.log(quotient(filtered.tensor.diagonal(), k, 1).clip(1e-30))
    # A feature makes a few replicates large, and chance all of them. The median sees only chance.
    chance = (
        filtered.student * np.median(abs(filtered.relative), axis=0) / scipy.special.ndtri(0.75)
    )
    unexplained = np.maximum(excess - anisotropy_loss(filtered.tensor, physics), -excess) - chance
    return Homogeneity(
        deviation=deviation,
        explained=(composition.slope * rms(composition.filtered[1])).max(),
        distance=max(unexplained.max(), 0),
        layer=(composition.slope * composition.spread).max() / max(intercepts(sample), 1),
    )


def anisotropy_loss(tensor: Floats, physics: Physics) -> Floats:
    """In log K_ii, what insulated faces can cost a homogeneous medium: down to 1 / (K⁻¹)_ii."""
    correlations = physics.off_axis_anisotropy(tensor) + 1e-14 * np.eye(len(tensor))
    return np.log(np.linalg.inv(correlations).diagonal().clip(1))
