"""Convert the user's elastic phases to stiffness matrices in Mandel's notation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..base.tensors import as_tensor, symmetric
from ..case.solid import Phase, Solid
from ..physics.elasticity import Elasticity

_SPACE = Elasticity(3)
_IN_PLANE = [0, 1, 5]


@dataclass(frozen=True)
class Solids:
    """The data of elastic phases other than their stiffness, each as (phases, loads)."""

    # In 2D, the coefficients that give σ_zz from the in-plane stress (plane strain), or ε_zz from
    # the in-plane strain (plane stress).
    lateral: Floats
    expansions: Floats | None  # the thermal strain per degree, at zero in-plane stress

    def cut(self, present: Ints) -> Self:
        expansions = None if self.expansions is None else self.expansions[present]
        return type(self)(self.lateral[present], expansions)


def solids(phases: Mapping[str, Phase], physics: Elasticity) -> tuple[Floats, Solids]:
    """Return the stiffness matrices (phases, loads, loads) and the other data of the phases."""
    given = {name: x for name, x in phases.items() if isinstance(x, Solid)}
    lacking = [name for name, x in given.items() if x.expansion is None]
    if 0 < len(lacking) < len(given):
        raise InputError(f"phase {lacking[0]} has no expansion, but others have: give it one, or 0")
    void = np.zeros((physics.loads,) * 2), np.zeros(physics.loads), np.zeros(physics.loads)
    parts = [_phase(name, given[name], physics) if name in given else void for name in phases]
    moduli, lateral, expansions = map(np.array, zip(*parts, strict=True))
    return moduli, Solids(lateral, expansions if given and not lacking else None)


def _phase(name: str, solid: Solid, physics: Elasticity) -> tuple[Floats, Floats, Floats]:
    """Return one phase's stiffness, lateral coefficients and expansion, reduced to 2D if needed."""
    own = Elasticity(2) if len(solid.stiffness or ()) == 3 else _SPACE
    if own.dimension < physics.dimension:
        raise InputError(f"phase {name}: its stiffness is for 2D, but the sample is 3D")
    if solid.stiffness is None:
        k = own.stiffness(*solid.bulk_and_shear())
    else:
        k = symmetric(np.array(solid.stiffness)) * np.outer(own.scales, own.scales)
    given = solid.expansion or 0.0
    alpha = as_tensor(given, len(given) if isinstance(given, tuple) else 3)
    if len(alpha) < own.dimension and (physics.dimension == 3 or physics.plane == "strain"):
        raise InputError(f"phase {name}: its expansion needs an entry along z too")
    alpha = np.pad(alpha, (0, 3 - len(alpha)))[: own.dimension, : own.dimension]
    strain = np.tensordot(own.gradients, alpha)
    if own.dimension == physics.dimension:
        return k, np.zeros(own.loads), strain
    block = np.ix_(_IN_PLANE, _IN_PLANE)
    if physics.plane == "stress":
        compliance = np.linalg.inv(k)
        flat = symmetric(np.linalg.inv(compliance[block]))
        return flat, compliance[2, _IN_PLANE] @ flat, strain[_IN_PLANE]
    compliance = np.linalg.inv(k[block])
    return k[block], k[2, _IN_PLANE] @ compliance, compliance @ (k @ strain)[_IN_PLANE]
