"""The mean of an ensemble and its 95% interval, with or without control variates."""

from dataclasses import dataclass

import numpy as np
import scipy.special

from ...base.arrays import Floats


@dataclass(frozen=True)
class Regression:
    """For each entry of the tensor, the intercept of a least-squares fit on its statistics.

    The intercept is the value where the statistics equal their expectation, zero. With no
    statistics it is the plain mean. Selected realizations are independent given the threshold
    that they passed, so the same interval holds for them.
    """

    inverses: list[Floats]  # of the design matrices, entry by entry
    designs: list[Floats]

    def mean(self, values: Floats) -> Floats:
        """From (M, loads, loads)."""
        columns = values.reshape(len(values), -1).T
        means = [inverse[0] @ y for inverse, y in zip(self.inverses, columns, strict=True)]
        return np.reshape(means, values.shape[1:])

    def terms(self, values: Floats) -> Floats:
        """The residuals, scaled so that their root sum of squares is Student's 95% half-width."""
        terms = []
        columns = values.reshape(len(values), -1).T
        for design, inverse, y in zip(self.designs, self.inverses, columns, strict=True):
            residual, freedom = y - design @ (inverse @ y), len(y) - len(inverse)
            scale = np.sqrt(inverse[0] @ inverse[0] / freedom)
            terms.append(scipy.special.stdtrit(freedom, 0.975) * scale * residual)
        return np.transpose(terms).reshape(values.shape)


def regression(statistics: Floats) -> Regression:
    """From (M, statistics, loads, loads). One that hardly varies is left out."""
    count, kinds, loads, _ = statistics.shape
    designs = []
    for columns in statistics.reshape(count, kinds, loads**2).transpose(2, 0, 1):
        spread = columns.std(axis=0)
        varies = spread > np.maximum(1e-10, abs(columns.mean(axis=0)) / 2)
        designs.append(np.column_stack([np.ones(count), columns[:, varies] / spread[varies]]))
    return Regression([np.linalg.pinv(design) for design in designs], designs)
