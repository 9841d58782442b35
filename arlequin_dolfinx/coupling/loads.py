"""C_ε: the load that each multiplier puts on the fine model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from ..arrays import Floats
from ..parallel import total
from ..solvers.matrices import Sparse
from ..spaces.space import Space


@dataclass(frozen=True)
class Loads:
    """L = [enrichments, hats], with this rank's rows.

    The fine problem is pure Neumann, so a load must sum to zero. Each multiplier is shifted by the
    constant that makes it so (the paper's θ, in [W_sto]). The shifted hats add up to nothing, so
    the last is left out. `basis` holds what remains: the d enrichments, then the hats.
    """

    space: Space
    enrichments: Floats  # (nodes, d)
    hats: Sparse  # (nodes, hats)

    @cached_property
    def sums(self) -> Floats:
        """1ᵀ L."""
        return self.raw_test(np.ones((len(self.enrichments), 1)))[:, 0]

    @cached_property
    def basis(self) -> Floats:
        d = self.enrichments.shape[1]
        basis = np.eye(len(self.sums))
        basis[d:] -= self.sums / self.sums[d:].sum()
        return basis[:, :-1]

    def coordinates(self, raw: Floats) -> Floats:
        """In `basis`, of multipliers whose loads sum to zero, given by all their coefficients."""
        d = self.enrichments.shape[1]
        return np.vstack([raw[:d], raw[d:-1] - raw[-1]])

    def apply(self, multipliers: Floats) -> Floats:
        """The nodal loads of multipliers given as columns in `basis`."""
        raw, d = self.basis @ multipliers, self.enrichments.shape[1]
        return (raw[:d].T @ self.enrichments.T).T + self.hats @ raw[d:]

    def test(self, fields: Floats) -> Floats:
        """C(u, φ) for each φ of `basis` and each column u."""
        return self.basis.T @ self.raw_test(fields)

    def raw_test(self, fields: Floats | Sparse) -> Floats:
        """Lᵀ fields, with no shift."""
        of_hats = self.hats.T @ fields
        if scipy.sparse.issparse(of_hats):
            of_hats = of_hats.toarray()
        return total(self.space.comm, np.vstack([self.enrichments.T @ fields, of_hats]))

    def mean(self, u: Floats) -> float:
        """The mean of a field that the coupling holds equal to that of ū."""
        d = self.enrichments.shape[1]
        return self.raw_test(u[:, None])[d:].sum() / self.sums[d:].sum()
