"""Where the two models meet, on the fine mesh: α₂, the hats, and the choices of the form C.

h1         C(u, φ) = ∫_{D_c} ε(u) · ε(φ) + u · φ, the paper's [def_C]
weighted   C(u, φ) = ∫_{D_c} ρ u · φ, lumped, with ρ = k / mean(k): flux enters where it is carried
interface  C(u, φ) = ∮ u · φ, where there is no D_c
"""

import numpy as np
import scipy.sparse

from ...base.arrays import Floats
from ...base.ranks import total
from ...engines.assembled.assembly import h1_product
from ...engines.spaces.space import Space
from ...media.material import Material
from .coarse import CoarseModel
from .loads import Loads


class Overlap:
    def __init__(self, space: Space, coarse: CoarseModel, *, weighted: bool) -> None:
        self.space, self.coarse, self.weighted = space, coarse, weighted
        self.weight = coarse.regions.fine_weight(space.centres)  # α₂
        self.hats = coarse.prolongation(space.nodes)
        self.enrichments = space.strain_integrals(self.weight)  # C(v, ψ₀) [def_psi0]

    @property
    def indicator(self) -> Floats:
        """Of D_c, as a cell array."""
        return self.coarse.regions.in_overlap(self.space.centres).astype(float)

    def loads(self, material: Material) -> Loads:
        masses, hats = self.masses(material), self.hats
        if masses is None:
            loaded = h1_product(self.space, self.indicator, hats)
        else:  # It shares its pattern's memory with `hats`.
            values = hats.data * np.repeat(masses, np.diff(hats.indptr))
            loaded = scipy.sparse.csr_array((values, hats.indices, hats.indptr), shape=hats.shape)
        enrichments = self.times_density(self.enrichments, material)
        return Loads(self.space, enrichments, loaded, self.coarse.null_modes)

    def masses(self, material: Material) -> Floats | None:
        """The nodal masses of C, or None for the paper's, which is not diagonal."""
        if self.coarse.regions.has_overlap:
            density = self.density(material)
            return None if density is None else self.space.integrals(density * self.indicator)
        # ∮ v from ∮ n v: on a box n is along one axis.
        masses = np.abs(self.enrichments).sum(axis=1, keepdims=True)
        return self.times_density(masses * (masses > 1e-9 * masses.max(initial=0)), material)[:, 0]

    def density(self, material: Material) -> Floats | None:
        """ρ, if C is weighted."""
        if not self.weighted:
            return None
        space = self.space
        k = material.magnitudes[space.on_cells(material.labels)]
        return k * np.prod(2 * space.half) / total(space.comm, (k * space.volumes).sum())

    def times_density(self, loads: Floats, material: Material) -> Floats:
        """Each load times the mean of ρ around its node."""
        density = self.density(material)
        return loads if density is None else loads * self.space.node_means(density)[:, None]
