"""C_ε: the load that each multiplier puts on the fine model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Floats, Ints, slabs
from ...base.ranks import total
from ...engines.spaces.space import Space, affine


@dataclass(frozen=True)
class Loads:
    """This rank's rows of L, whose columns are the loads of the enrichments and the coarse basis.

    The fine model is a Neumann problem, so a load must do no work on a null mode. Each multiplier
    is therefore shifted by a null mode, which is the θ of equation (16) in the paper. One coarse
    basis function for each null mode then becomes redundant, and is left out. `basis` holds the
    multipliers that remain, with the enrichments first.
    """

    space: Space
    enrichments: Floats  # (unknowns, loads)
    coarse_loads: Any  # C P: (unknowns, coarse unknowns), as anything that has @ and .T
    on_coarse: Floats  # Lᵀ P, where P is the coarse basis at the fine nodes
    modes: Floats  # the null modes in the coarse basis: (coarse unknowns, modes)

    @cached_property
    def work(self) -> Floats:
        """The work of each column of L on each null mode: (columns, modes)."""
        return self.raw_test(self.space.physics.null_modes(self.space.points))

    @property
    def strengths(self) -> Floats:
        """The total load of each coarse basis function."""
        physics = self.space.physics
        return self.work[physics.loads :, : physics.components].sum(axis=1)

    @cached_property
    def redundant(self) -> Ints:
        """The last columns of L on which the null modes are independent."""
        chosen: list[int] = []
        for column in reversed(range(len(self._modes))):
            if np.linalg.matrix_rank(self._modes[[*chosen, column]]) > len(chosen):
                chosen.append(column)
            if len(chosen) == self.modes.shape[1]:
                break
        return np.array(chosen)

    @cached_property
    def basis(self) -> Floats:
        """The shifted multipliers, as combinations of the columns of L: (columns, multipliers)."""
        shifts = self._modes @ np.linalg.solve(self.work.T @ self._modes, self.work.T)
        return np.delete(np.eye(len(shifts)) - shifts, self.redundant, axis=1)

    def coordinates(self, raw: Floats) -> Floats:
        """Express in `basis` balanced multipliers that are given on all the columns of L."""
        shifts = self._modes @ np.linalg.solve(self._modes[self.redundant], raw[self.redundant])
        return np.delete(raw - shifts, self.redundant, axis=0)

    def apply(self, multipliers: Floats) -> Floats:
        """The nodal loads of multipliers given as columns in `basis`."""
        of_enrichments, of_coarse = np.split(self.basis @ multipliers, [self.space.physics.loads])
        loads = self.coarse_loads @ of_coarse

        def add(rows: slice) -> None:
            loads[rows] += (of_enrichments.T @ self.enrichments[rows].T).T

        self.space.team.map(add, list(slabs(loads.shape)))
        return loads

    def test(self, fields: Floats) -> Floats:
        """C(u, φ) for each φ of `basis` and each column u."""
        return self.basis.T @ self.raw_test(fields)

    def raw_test(self, fields: Floats) -> Floats:
        """Lᵀ fields: as `test`, but for the multipliers before their shift."""

        def part(rows: slice) -> Floats:
            if fields.shape[1] > 1:
                return self.enrichments[rows].T @ fields[rows]
            # For so small a product, `@` would hold the interpreter's lock.
            return np.array([np.dot(x, fields[rows]) for x in self.enrichments[rows].T])

        parts = self.space.team.map(part, list(slabs(fields.shape)))
        of_enrichments = sum(parts, np.zeros((self.space.physics.loads, fields.shape[1])))
        return total(self.space.comm, np.vstack([of_enrichments, self.coarse_loads.T @ fields]))

    @cached_property
    def on_affine(self) -> Floats:
        """Lᵀ x, for the affine field x of each load."""
        strains = np.eye(self.space.physics.loads)
        return np.hstack([self.raw_test(affine(self.space, e)) for e in strains])

    def null_part(self, u: Floats) -> Floats:
        """Return the coefficients of the null mode z with C(u − z, φ) = 0 for each null mode φ.

        With u = ū − u_ε, z is the constant or rigid motion that the coupling adds to u_ε.
        """
        return np.linalg.solve(self._modes.T @ self.work, self._modes.T @ self.raw_test(u))

    @cached_property
    def _modes(self) -> Floats:
        return np.pad(self.modes, [(self.space.physics.loads, 0), (0, 0)])
