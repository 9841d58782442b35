"""k = k_g exp(σ g), where g is Gaussian with mean 0 and covariance exp(−r² / ℓ²)."""

import math

import numpy as np

from ...base.memory import require_memory
from ...case import Case
from ...case.lengths import SIDE
from ..sample import Law, Medium, Sample
from .grid import fine_grid, generator


def lognormal(case: Case) -> Medium:
    """Build a log-normal random field with a Gaussian covariance.

    Parameters
    ----------
    case : Case
        A case of the kind "lognormal". The correlation length ℓ is in units in which the sample's
        edge is 4, and the variance is that of log k.

    Returns
    -------
    Medium
        Any number of realizations on (−2, 2)^d, in the unit of `medium.geometric_mean`.

    Notes
    -----
    The Gaussian field g is white noise on a lattice, convolved along each axis with exp(−2 r² /
    ℓ²). The lattice has the spacing ℓ/3 and reaches 3ℓ past the sample, which makes the covariance
    right to 1e-9. It does not depend on h, so a finer grid samples the same realization.
    """
    medium, length, d = case.medium, case.medium.correlation_length, case.medium.dimension
    assert length
    grid = fine_grid(case, length)
    nodes = math.ceil(min(3 * SIDE / length, 1e30)) + 19
    require_memory(24.0 * nodes**d, f"a field of correlation length {length:.4g}")
    lattice = np.arange(nodes) / 3 - 3  # in units of ℓ
    smoothing = np.exp(-2 * (grid.centres()[:, None] / length - lattice) ** 2)
    smoothing[smoothing < 1e-30] = 0  # subnormal numbers are slow
    smoothing /= np.linalg.norm(smoothing, axis=1, keepdims=True)

    def realization(m: int) -> Sample:
        g = generator(case, m).standard_normal((nodes,) * d)
        for _ in range(d):
            g = np.tensordot(g, smoothing, axes=(0, 1))
        return grid.field(medium.geometric_mean * np.exp(math.sqrt(medium.variance) * g))

    law = Law(
        mean=medium.geometric_mean * math.exp(medium.variance / 2),
        mean_log=math.log(medium.geometric_mean),
        lag=grid.voxels_in(length),
    )
    return Medium(realization, None, law, length, grid.warnings)
