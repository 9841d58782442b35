"""Bounds on the effective tensor from the volume fractions alone."""

import numpy as np

from ..arrays import Floats
from ..result import Bounds, Interval


def wiener(conductivities: Floats, fractions: Floats, dimension: int) -> Floats:
    """The mean of 1/k and of k, (2, d, d): linear in the fractions, so an ensemble averages it."""
    k, shares = conductivities[fractions > 0], fractions[fractions > 0]
    if k.ndim == 1:
        with np.errstate(divide="ignore"):
            return np.array([np.diag([shares @ x] * dimension) for x in (1 / k, k)])
    insulates = not k.any(axis=(1, 2)).all()
    resistivity = np.diag([np.inf] * dimension) if insulates else np.linalg.inv(k).T @ shares
    return np.array([resistivity, k.T @ shares])


def bounds(means: Floats, conductivities: Floats, fractions: Floats | None) -> Bounds:
    """Wiener's, from `wiener`. With the `fractions` of scalar phases, Hashin and Shtrikman's too.

    Those hold for an isotropic K only: the caller passes no fractions where K is not.
    """
    resistivity, upper = means
    lower = np.linalg.inv(resistivity) if np.isfinite(resistivity).all() else 0 * upper
    if fractions is None or conductivities.ndim > 1:
        return Bounds(Interval(lower, upper), None)
    k, shares, d = conductivities[fractions > 0], fractions[fractions > 0], len(upper)

    def around(host: float) -> Floats:
        shift = (d - 1) * host
        return np.eye(d) * (1 / (shares @ (1 / (k + shift))) - shift if host else 0.0)

    return Bounds(Interval(lower, upper), Interval(around(k.min()), around(k.max())))
