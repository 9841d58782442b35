"""The coupled system with the fine model eliminated: equation (32) of the paper."""

import numpy as np
import scipy.sparse.linalg

from ....base.arrays import Floats
from ...method import Record
from ..coarse import CoarseProblem
from .misfit import Departure, Solve


class Condensed:
    """The `Equations`   Ā w + B ψ = force,   Bᵀ w − S ψ = −g,   with g = C(ū_ref, φ)."""

    def __init__(self, coarse: CoarseProblem, record: Record) -> None:
        self.coarse = coarse
        used = coarse.multipliers
        self._response = record["response"][np.ix_(used, used)]
        self._coupling = coarse.injection @ record["coupling"][:, used]
        self._gap = record["gap"][used] @ coarse.directions

    def factorize(self, k: Floats) -> Solve:
        stiffness = scipy.sparse.linalg.splu(self.coarse.matrix(k).tocsc())
        spread = stiffness.solve(self._coupling)
        inverse = _pseudo_inverse(self._coupling.T @ spread + self._response)

        def solve(force: Floats, *, driven: bool = False) -> Departure:
            psi = inverse @ (spread.T @ force + (self._gap if driven else 0))
            return Departure(stiffness.solve(force) - spread @ psi, psi)

        return solve


def _pseudo_inverse(matrix: Floats) -> Floats:
    """Invert, leaving out the combinations of multipliers that put no load on the fine mesh.

    There are such combinations when H is near h.
    """
    scale = 1 / np.sqrt(np.maximum(matrix.diagonal(), 1e-30 * matrix.max()))
    values, vectors = np.linalg.eigh(scale[:, None] * matrix * scale)
    kept = values > 1e-13 * values[-1]
    vectors = scale[:, None] * vectors[:, kept]
    return vectors / values[kept] @ vectors.T
