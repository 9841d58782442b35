"""Statistics of a realization whose expectation is zero, and which predict its error in K."""

import numpy as np

from ...base.arrays import Floats
from ...media.sample import Law, Sample

REALIZATIONS_PER_STATISTIC = 6  # each coefficient is fitted, and must be paid for


class ControlVariates:
    """The first two terms of K in the fluctuation ξ = log k − E log k, under the weights ω.

    The first is Σ ω ξ. In the second, neighbours along the load lower K and neighbours across it
    raise K: Σ ω ξ(x) ξ(x + lag e_j), for the load's axis less the mean over all axes. That has the
    expectation zero in any medium whose axes are exchangeable.
    """

    def __init__(self, law: Law, sample: Sample, sensitivity: Floats, axes: list[int]) -> None:
        """`axes` has the axis of the load that sets each diagonal entry."""
        self._law, self._axes, self._weights = law, axes, sensitivity
        for axis, count in enumerate(sample.labels.shape, start=2):
            places = (np.arange(count) + 0.5) / count * sensitivity.shape[axis]
            self._weights = self._weights.take(places.astype(int), axis)
        self._weights /= np.abs(self._weights).max() * np.sqrt(sample.labels.size)

    def of(self, sample: Sample) -> Floats:
        """(2, loads, loads)."""
        law, k, d = self._law, sample.magnitudes(), sample.dimension
        xi = (k / law.mean - 1 if law.mean_log is None else np.log(k) - law.mean_log)[sample.labels]
        second = np.zeros(self._weights.shape[:2])
        if law.lag is not None and law.lag < min(xi.shape):
            for i, axis in enumerate(self._axes):
                pairs = np.array(
                    [_pair_mean(self._weights[i, i], xi, j, law.lag) for j in range(d)]
                )
                second[i, i] = pairs[axis] - pairs.mean()
        return np.array([np.tensordot(self._weights, xi, d), second])


def _pair_mean(weight: Floats, xi: Floats, axis: int, lag: int) -> float:
    weight, xi = np.moveaxis(weight, axis, 0), np.moveaxis(xi, axis, 0)
    return np.average(xi[lag:] * xi[:-lag], weights=abs(weight[lag:] + weight[:-lag]))
