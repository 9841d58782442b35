"""A material as a sum of terms: one matrix each, times a number in each voxel."""

import numpy as np

from ...base.arrays import Floats
from ...media.material import Material

FEW_PHASES = 256  # up to which phases are compared with each other


def terms_of(material: Material, loads: int) -> tuple[Floats, Floats]:
    """As few matrices as will do, and how much of each is in each phase: (terms, phases).

    They are the phases' own, up to a factor, or else one for each entry that is used.
    """
    if material.is_scalar:
        return np.eye(loads)[None], material.moduli[None]
    k, sizes = material.moduli, material.magnitudes
    rows, columns = np.nonzero(np.triu(k.any(axis=0)))
    if len(k) <= FEW_PHASES and sizes.any():
        shapes = k / np.where(sizes > 0, sizes, 1)[:, None, None]
        same = (
            np.isclose(shapes[:, None], shapes, rtol=1e-14, atol=0).all(axis=(2, 3)).argmax(axis=0)
        )
        kinds = np.unique(same[sizes > 0])
        if len(kinds) <= len(rows):
            return shapes[kinds], (same == kinds[:, None]) * sizes
    units = np.zeros((len(rows), loads, loads))
    units[range(len(rows)), rows, columns] = units[range(len(rows)), columns, rows] = 1
    return units, k[:, rows, columns].T
