"""What an engineer reads from a stiffness."""

from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..physics.elasticity import ENTRIES, Elasticity

LOOSE = 1e-9  # a mode with this share of the greatest stiffness is a mechanism


def engineering(physics: Elasticity, tensor: Floats) -> dict[str, Any]:
    """From Mandel's matrix. A stress that the solid cannot carry has the modulus 0."""
    d, names = physics.dimension, ["xyz"[i] + "xyz"[j] for i, j in ENTRIES[physics.dimension]]
    moduli = _moduli(tensor, np.eye(physics.loads))
    compliance = np.linalg.pinv(np.nan_to_num(tensor), LOOSE, hermitian=True)
    return {
        "young": dict(zip("xyz", moduli[:d], strict=False)),
        "shear": dict(zip(names[d:], moduli[d:] / 2, strict=True)),
        "poisson": {
            "xyz"[i] + "xyz"[j]: -compliance[j, i] * moduli[i] if moduli[i] * moduli[j] else np.nan
            for i, j in np.ndindex(d, d)
            if i != j
        },
        "isotropic": _isotropic(physics, tensor),
    }


def young_along(physics: Elasticity, tensor: Floats, directions: Floats) -> Floats:
    """For unit vectors (n, d)."""
    return _moduli(tensor, np.einsum("lij,ni,nj->nl", physics.gradients, directions, directions))


def _moduli(tensor: Floats, stresses: Floats) -> Floats:
    """1 / (σ · S σ) for each row."""
    values, modes = np.linalg.eigh(np.nan_to_num(tensor))
    carries, squares = values > LOOSE * values[-1], (stresses @ modes) ** 2
    compliances = squares[:, carries] @ (1 / values[carries])
    is_carried = squares[:, ~carries].sum(axis=1) < 1e-6
    return np.divide(1, compliances, out=np.zeros(len(stresses)), where=is_carried)


def _isotropic(physics: Elasticity, tensor: Floats) -> dict[str, float]:
    """In 2D, of the solid that gives that stiffness in plane strain, or in plane stress."""
    bulk, shear = physics.bulk_and_shear(tensor)
    with np.errstate(divide="ignore", invalid="ignore"):
        if physics.dimension == 2:
            bulk = (
                bulk - shear / 3
                if physics.plane == "strain"
                else 4 * bulk * shear / (9 * shear - 3 * bulk)
            )
        poisson = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
        return {
            "young": np.nan_to_num(2 * shear * (1 + poisson)),
            "poisson": poisson,
            "bulk": bulk if bulk >= 0 else np.nan,
            "shear": shear,
            "distance": np.linalg.norm(tensor - physics.isotropic(tensor)) / np.linalg.norm(tensor),
        }
