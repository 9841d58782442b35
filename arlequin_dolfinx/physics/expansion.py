"""Thermal expansion, from the fields of the mechanical loads.

By reciprocity, ⟨σ⟩ · α* = ⟨σ · α⟩ under any load, so the thermal one needs no solve. The part of α
that has the form a + S τ in every phase, with S the compliance, comes out as a + S* τ. So that part
follows the reported stiffness, with all its corrections, and the fields weigh only the rest. Two
solids leave no rest, which is Levin's relation.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base.arrays import Floats
from ..base.tensors import power

DISTINCT = 0.02  # the relative spread of the compliances, below which τ would magnify errors


@dataclass(frozen=True)
class Expansion:
    common: Floats  # a
    stress: Floats  # τ
    rest: Floats  # (phases, loads)

    @classmethod
    def of(cls, moduli: Floats, strains: Floats) -> Self:
        """By least squares over the phases. A void cannot carry τ, so with one that is 0."""
        solid = moduli.any(axis=(1, 2))
        if not solid.all():
            common = strains.sum(axis=0) / max(solid.sum(), 1)
            return cls(common, 0 * common, (strains - common) * solid[:, None])
        compliances = np.linalg.inv(moduli)
        mean = compliances.mean(axis=0)
        root = power(mean, -0.5)
        matrix = np.concatenate(root @ (compliances - mean) @ root)
        left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
        kept = sizes > DISTINCT * np.sqrt(len(strains))
        apart = ((strains - strains.mean(axis=0)) @ root).ravel()
        stress = root @ right[kept].T @ (apart @ left[:, kept] / sizes[kept])
        common = strains.mean(axis=0) - mean @ stress
        return cls(common, stress, strains - common - compliances @ stress)

    def effective(self, tensor: Floats, stresses: Floats, works: Floats) -> Floats:
        """From each load's ⟨σ⟩, as columns, and its ⟨σ · rest⟩. NaN where nothing carries."""
        carries = tensor.diagonal() > 0
        block = np.ix_(carries, carries)
        found = np.full(len(tensor), np.nan)
        if carries.any():
            found[carries] = self.common[carries] + power(tensor[block], -1) @ self.stress[carries]
            found[carries] += np.linalg.lstsq(stresses[block].T, works[carries], 1e-9)[0]
        return found
