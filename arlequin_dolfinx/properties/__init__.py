"""What a study needs to know of an effective property. A new one is a file and an entry here."""

from ..case import Case
from ..physics import physics_of
from .conductivity import Conductivity
from .permeability import Permeability
from .property import Property
from .stiffness import Stiffness

_PROPERTIES: dict[str, type[Property]] = {
    "conduction": Conductivity,
    "elasticity": Stiffness,
    "flow": Permeability,
}


def property_of(case: Case, dimension: int) -> Property:
    """The property that a case asks for, in 2 or 3 dimensions."""
    return _PROPERTIES[case.physics](physics_of(case, dimension))
