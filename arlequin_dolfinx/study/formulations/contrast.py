"""Extreme contrasts. Past 1e8 a phase is as good as perfect, and more would only add rounding."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...base.arrays import Floats
from ...media.sample import Sample

WIDEST = 1e8  # the ratio to which a wider gap between the phases' moduli is narrowed


@dataclass(frozen=True)
class Tiers:
    """Groups of phases whose moduli are more than `WIDEST` apart, from the lowest moduli up.

    Along each axis K is proportional to the moduli of the highest group that spans the sample. So
    the solvers get each group's moduli divided by a factor that narrows the gaps. K is then
    multiplied by the factor of the group in whose range it lies. A contact counts as a thin phase.
    """

    factors: Floats  # 0 for pores, if those are a tier
    firsts: Floats  # the modulus, or the K, above which each tier but the first begins
    limits: Floats  # the K, as the solvers see it, above which each of those spans the sample
    pore: float  # the modulus that the solvers see for k = 0

    @classmethod
    def of(cls, sample: Sample, *, fill_pores: bool) -> Self:
        """With `fill_pores`, the pores are the first tier, and get a modulus above zero."""
        material = sample.material
        fills = fill_pores and material.has_pores
        if material.contrast <= WIDEST and not fills:
            return cls(np.ones(1), np.zeros(0), np.zeros(0), 0.0)
        k = np.unique(np.r_[material.magnitudes[material.magnitudes > 0], material.barriers])
        gaps = np.flatnonzero(k[1:] > WIDEST * k[:-1])
        factors = np.cumprod([1, *(k[gaps + 1] / k[gaps] / WIDEST)])
        tops, pore = k[gaps] / factors[:-1], k[0] / WIDEST if fills else 0.0
        if fills:
            factors, tops = np.r_[0, factors], np.r_[pore, tops]
        # A barrier is one cell thick at least, which bounds what a tier gives without the next.
        reach = np.sqrt(WIDEST) if sample.mesh is not None else 3 * max(sample.fine_shape)
        return cls(factors, reach * tops * factors[:-1], reach * tops, pore)

    def narrowed(self, k: Floats) -> Floats:
        """The moduli that the solvers get, from numbers (n,) or matrices (…, loads, loads)."""
        if len(self.factors) == 1:
            return k
        sizes, unit = k, np.array(1.0)
        if k.ndim > 1:
            sizes = np.trace(k, axis1=-2, axis2=-1)[..., None, None] / k.shape[-1]
            unit = np.eye(k.shape[-1])
        factors = self.factors[np.searchsorted(self.firsts, sizes)]
        return np.where(factors > 0, k / np.where(factors > 0, factors, 1), self.pore * unit)

    def widening(self, tensor: Floats) -> Floats:
        """The factor of each entry of an effective tensor that the solvers found."""
        factors = self.factors[np.searchsorted(self.limits, tensor.diagonal())]
        return np.minimum.outer(factors, factors)
