"""Convert the user's elastic phases to stiffness matrices in Mandel's notation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..base.tensors import as_tensor, symmetric
from ..case.solid import Phase, Solid
from ..physics.elasticity import Elasticity
from .rotation import alike, rotations_of, turned

_SPACE = Elasticity(3)
_IN_PLANE = [0, 1, 5]
# With no shear modulus a fluid's displacement would not be determined. So the solvers give it this
# share of the least modulus of any phase, but no less than `ROUNDING` of its bulk modulus.
FLUID_SHEAR, ROUNDING = 1e-9, 1e-13
NEGLIGIBLE = 1e5  # A mode of the sample whose stiffness is below so many times that has none.


@dataclass(frozen=True)
class Solids:
    """The data of elastic phases other than their stiffness, each as (phases, loads)."""

    # In 2D, the coefficients that give σ_zz from the in-plane stress (plane strain), or ε_zz from
    # the in-plane strain (plane stress).
    lateral: Floats
    expansions: Floats | None  # the thermal strain per degree, at zero in-plane stress
    negligible: float = 0.0  # With a fluid, an effective modulus below this stands for 0.

    def cut(self, present: Ints) -> Self:
        expansions = None if self.expansions is None else self.expansions[present]
        return replace(self, lateral=self.lateral[present], expansions=expansions)


def solids(
    phases: Mapping[str, Phase], physics: Elasticity, rotations: Mapping[str, Floats]
) -> tuple[Floats, Solids]:
    """Return the stiffness matrices (phases, loads, loads) and the other data of the phases."""
    given = {name: x for name, x in phases.items() if isinstance(x, Solid)}
    lacking = [name for name, x in given.items() if x.expansion is None]
    if 0 < len(lacking) < len(given):
        raise InputError(f"phase {lacking[0]} has no expansion, but others have: give it one, or 0")
    moduli = np.zeros((len(phases), physics.loads, physics.loads))
    lateral, expansions = np.zeros((2, len(phases), physics.loads))
    shear = _fluid_shear(given, physics)
    for solid, names, at in alike(phases):
        if isinstance(solid, Solid):
            own = solid.model_copy(update={"shear": shear}) if solid.is_fluid else solid
            k, strain = _turned(names, own, physics, rotations)
            moduli[at], lateral[at], expansions[at] = _reduced(k, strain, physics)
    return moduli, Solids(
        lateral, expansions if given and not lacking else None, NEGLIGIBLE * shear
    )


def _fluid_shear(phases: Mapping[str, Solid], physics: Elasticity) -> float:
    """Return the shear modulus that stands in for 0 in the fluids, or 0 if there are none."""
    if not (fluids := [name for name, x in phases.items() if x.is_fluid]):
        return 0.0
    if physics.dimension == 2 and physics.plane == "stress":
        raise InputError(
            f"phase {fluids[0]} is a fluid, which in plane stress escapes along z and carries "
            "nothing. Make it a void, 0, or use plane strain"
        )
    moduli = (
        np.diag(x.stiffness) if x.stiffness else x.bulk_and_shear() for x in {*phases.values()}
    )
    least = float(min(k for own in moduli for k in own if k))
    return max(FLUID_SHEAR * least, *(ROUNDING * phases[x].bulk_and_shear()[0] for x in fluids))


def _turned(
    names: list[str], solid: Solid, physics: Elasticity, rotations: Mapping[str, Floats]
) -> tuple[Floats, Floats]:
    """Return the stiffness and the thermal strain of each of these phases of one solid."""
    name, own = names[0], Elasticity(2) if len(solid.stiffness or ()) == 3 else _SPACE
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
    each = own.turning(rotations_of(names, rotations, own.dimension, "stiffness"))
    each[[x not in rotations for x in names]] = np.eye(own.loads)  # with no rounding
    rotations_of(names, rotations, len(alpha), "expansion")  # It refuses a tilted one that is 2D.
    alpha = np.pad(alpha, (0, 3 - len(alpha)))[: own.dimension, : own.dimension]
    return turned(k, each), each @ np.tensordot(own.gradients, alpha)


def _reduced(k: Floats, strain: Floats, physics: Elasticity) -> tuple[Floats, Floats, Floats]:
    """Return the stiffnesses, lateral coefficients and expansions, reduced to 2D if needed."""
    if k.shape[1] == physics.loads:
        return k, np.zeros(strain.shape), strain
    block = (slice(None), *np.ix_(_IN_PLANE, _IN_PLANE))
    if physics.plane == "stress":
        compliance = np.linalg.inv(k)
        flat = symmetric(np.linalg.inv(compliance[block]))
        return flat, _times(flat, compliance[:, 2, _IN_PLANE]), strain[:, _IN_PLANE]
    compliance, stress = np.linalg.inv(k[block]), _times(k, strain)[:, _IN_PLANE]
    return k[block], _times(compliance, k[:, 2, _IN_PLANE]), _times(compliance, stress)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
