"""The coupling on the fine mesh: the weight α₂, the coarse basis, and the coupling operator C.

h1         C(u, φ) = ∫_{D_c} ε(u) · ε(φ) + u · φ, equation (4) of the paper.
weighted   C(u, φ) = ∫_{D_c} ρ u · φ, lumped at the nodes, with ρ = k / mean(k). The multiplier's
           flux then enters through the phases that can carry it.
interface  C(u, φ) = ∮ u · φ, where there is no D_c: section 4.2 of the paper.
"""

from functools import cached_property

import numpy as np
import scipy.sparse

from ...base.arrays import Floats, Sparse, slabs
from ...base.ranks import total
from ...engines.spaces.space import Space
from ...media.material import Material
from .coarse import CoarseModel
from .coarse_basis import BasisLoads, coarse_basis_on
from .loads import Loads


class Overlap:
    def __init__(self, space: Space, coarse: CoarseModel, *, weighted: bool) -> None:
        self.space, self.coarse, self.weighted = space, coarse, weighted
        self.weight = coarse.regions.fine_weight(space.centres)  # α₂
        self.coarse_basis = coarse_basis_on(space, coarse)

    @cached_property
    def enrichments(self) -> Sparse:
        """The loads C(v, ψ₀) of the enrichments, equation (22): (unknowns, loads), by columns.

        Each vanishes where α₂ does not vary along its axes, which is most of the sample.
        """
        rows, values = [], []
        for column in self.space.strain_integrals(self.weight).T:
            least = 1e-14 * max(column.max(initial=0), -column.min(initial=0))  # Less is rounding.
            is_kept = (column > least) | (column < -least)
            rows.append(np.flatnonzero(is_kept).astype(np.int32))
            values.append(column[is_kept])
        del column
        starts = np.cumsum([0, *map(len, rows)])
        starts = starts.astype(scipy.sparse.get_index_dtype(maxval=starts[-1]))
        entries = np.concatenate(values), np.concatenate(rows), starts
        return scipy.sparse.csc_array(entries, (self.space.size, len(rows)))

    @cached_property
    def projected(self) -> Floats:
        """The same loads on the coarse basis: (coarse unknowns, loads)."""
        return self._projected(self.enrichments)

    @property
    def indicator(self) -> Floats:
        """The indicator function of D_c, as a cell array."""
        return self.coarse.regions.in_overlap(self.space.centres).astype(float)

    def loads(self, material: Material) -> Loads:
        masses = self.masses(material)
        basis = self.coarse_basis
        coarse_loads = basis.h1() if masses is None else basis.lumped(masses)
        return self.loads_of(self.enrichments, coarse_loads, material)

    def loads_of(self, enrichments: Sparse, coarse_loads: BasisLoads, material: Material) -> Loads:
        """Collect the loads. Under the weighted operator, the `enrichments` are weighted too."""
        space = self.space
        if (density := self.density(material)) is not None:
            enrichments = enrichments.copy()
            enrichments.data *= space.node_means(density)[enrichments.indices]
        del density
        is_plain = enrichments is self.enrichments
        projected = self.projected if is_plain else self._projected(enrichments)
        on_coarse = np.vstack([projected.T, total(space.comm, coarse_loads.gram)])
        return Loads(space, enrichments, coarse_loads.matrix, on_coarse, self.coarse.null_modes)

    def masses(self, material: Material) -> Floats | None:
        """Return the nodal masses of C, or None for the paper's C, which is not diagonal."""
        density = self.density(material)
        if self.coarse.regions.has_overlap:
            if density is None:
                return None
            density *= self.coarse.regions.in_overlap(self.space.centres)
            return self.space.integrals(density)
        # The enrichments are ∮ n v. On a box n is along one axis, so their absolute values add up
        # to ∮ v. All the components of a node get the same mass.
        c = self.space.physics.components
        masses = abs(self.enrichments).sum(axis=1).reshape(-1, c).mean(axis=1).repeat(c)
        masses *= masses > 1e-9 * masses.max(initial=0)
        return masses if density is None else masses * self.space.node_means(density)

    def density(self, material: Material) -> Floats | None:
        """Return ρ = k / mean(k) as a cell array, or None if C is not weighted."""
        if not self.weighted:
            return None
        space, labels = self.space, self.space.on_cells(material.labels)
        k, parts, axes = np.empty(labels.shape), list(slabs(labels.shape)), range(labels.ndim)

        sizes = material.magnitudes * material.screening

        def fill(at: slice) -> float:
            k[at] = sizes.take(labels[at])
            return np.einsum(k[at], axes, space.volumes[at], axes, [])

        mean = total(space.comm, np.array(sum(space.team.map(fill, parts)))) / np.prod(
            2 * space.half
        )
        space.team.map(lambda at: np.divide(k[at], mean, out=k[at]), parts)
        return k

    def _projected(self, loads: Sparse) -> Floats:
        transposed = self.coarse_basis.matrix.T
        columns = [transposed @ (loads @ unit) for unit in np.eye(loads.shape[1])]
        return total(self.space.comm, np.transpose(columns))
