"""Where the two models meet, on the fine mesh: α₂, the hats, and the choices of the form C.

h1         C(u, φ) = ∫_{D_c} ε(u) · ε(φ) + u · φ, the paper's [def_C]
weighted   C(u, φ) = ∫_{D_c} ρ u · φ, lumped, with ρ = k / mean(k): flux enters where it is carried
interface  C(u, φ) = ∮ u · φ, where there is no D_c
"""

import numpy as np

from ...base.arrays import Floats, slabs
from ...base.ranks import total
from ...engines.spaces.space import Space
from ...media.material import Material
from .coarse import CoarseModel
from .hats import HatLoads, hats_on
from .loads import Loads


class Overlap:
    def __init__(self, space: Space, coarse: CoarseModel, *, weighted: bool) -> None:
        self.space, self.coarse, self.weighted = space, coarse, weighted
        self.weight = coarse.regions.fine_weight(space.centres)  # α₂
        self.hats = hats_on(space, coarse)

    def enrichments(self) -> Floats:
        """C(v, ψ₀) [def_psi0]: (unknowns, loads)."""
        return self.space.strain_integrals(self.weight)

    def projected(self) -> Floats:
        """The same for the hats: (hats, loads)."""
        return total(self.space.comm, self.hats.matrix.T @ self.enrichments())

    @property
    def indicator(self) -> Floats:
        """Of D_c, as a cell array."""
        return self.coarse.regions.in_overlap(self.space.centres).astype(float)

    def loads(self, material: Material) -> Loads:
        masses = self.masses(material)
        hats = self.hats.h1() if masses is None else self.hats.lumped(masses)
        return self.loads_of(self.enrichments(), hats, material)

    def loads_of(self, enrichments: Floats, hats: HatLoads, material: Material) -> Loads:
        """It takes the plain `enrichments` over, and weights them."""
        if (density := self.density(material)) is not None:
            enrichments *= self.space.node_means(density)[:, None]
        del density
        on_hats = total(
            self.space.comm, np.vstack([(self.hats.matrix.T @ enrichments).T, hats.gram])
        )
        return Loads(self.space, enrichments, hats.matrix, on_hats, self.coarse.null_modes)

    def masses(self, material: Material) -> Floats | None:
        """The nodal masses of C, or None for the paper's, which is not diagonal."""
        density = self.density(material)
        if self.coarse.regions.has_overlap:
            if density is None:
                return None
            density *= self.coarse.regions.in_overlap(self.space.centres)
            return self.space.integrals(density)
        # ∮ v from ∮ n v: on a box n is along one axis. The components take their mean.
        c = self.space.physics.components
        masses = abs(self.enrichments()).sum(axis=1).reshape(-1, c).mean(axis=1).repeat(c)
        masses *= masses > 1e-9 * masses.max(initial=0)
        return masses if density is None else masses * self.space.node_means(density)

    def density(self, material: Material) -> Floats | None:
        """ρ, if C is weighted."""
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
