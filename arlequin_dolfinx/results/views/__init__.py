"""How each effective property is presented. A new one is a `View` and an entry of `VIEWS`."""

from typing import Any

from ..fields import Fields
from ..stream import Header
from .conductivity import ConductivityView
from .permeability import PermeabilityView
from .stiffness import StiffnessView
from .view import View

__all__ = ["VIEWS", "View", "view_of", "view_of_fields"]

VIEWS: dict[str, View] = {
    "conduction": ConductivityView(),
    "elasticity": StiffnessView(),
    "flow": PermeabilityView(),
}
_DEFAULT = "conduction"  # for results that were stored before a case named its physics


def view_of(case: dict[str, Any]) -> View:
    """The view of the property that this case computes."""
    return VIEWS[case.get("physics", _DEFAULT)]


def view_of_fields(fields: Fields | Header) -> View:
    """The view of the property to which these fields belong."""
    if fields.physics is None:
        return VIEWS[_DEFAULT]
    return next(view for view in VIEWS.values() if type(fields.physics) is view.physics)
