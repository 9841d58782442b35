"""Effective thermal expansion, from the fields of the mechanical loads.

By reciprocity, ⟨σ⟩ · α* = ⟨σ · α⟩ under any mechanical load, so a thermal load needs no solve. Each
phase's α is split into a + S τ and a remainder, where S is its compliance, and a and τ are common
to all phases. The first part contributes exactly a + S* τ, so it follows the reported stiffness
with all its corrections. Only the remainder is averaged with the stress fields. Two solids leave no
remainder, which is Levin's relation.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base.arrays import Floats
from ..base.tensors import power

# Compliances whose relative spread is below this count as equal, since τ would magnify errors.
DISTINCT = 0.02


@dataclass(frozen=True)
class Expansion:
    common: Floats  # a
    stress: Floats  # τ
    rest: Floats  # the remainder: (phases, loads)

    @classmethod
    def of(cls, moduli: Floats, strains: Floats) -> Self:
        """Fit a and τ to the phases by least squares. With a void τ = 0, as it bears no stress."""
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
        """Return α*, from each load's ⟨σ⟩, as columns, and its ⟨σ · rest⟩.

        An entry is NaN if the sample has no stiffness under that load.
        """
        carries = tensor.diagonal() > 0
        block = np.ix_(carries, carries)
        found = np.full(len(tensor), np.nan)
        if carries.any():
            found[carries] = self.common[carries] + power(tensor[block], -1) @ self.stress[carries]
            found[carries] += np.linalg.lstsq(stresses[block].T, works[carries], 1e-9)[0]
        return found
