"""Find the phase that a label names in a synthetic medium."""

from ..base.errors import InputError
from ..case import Case
from ..media.synthetic.inclusions import NAMES


def place_among_values(case: Case, name: str) -> int:
    """Return the index in `medium.values` of the phase with this label."""
    medium = case.medium
    if not medium.values:
        raise InputError(f"The kind {medium.kind} has no labelled phases.")
    places = {str(i): i for i in range(len(medium.values))}
    places |= {x: i for i, x in enumerate(NAMES) if medium.kind == "inclusions"}
    if name not in places:
        raise InputError(f"The medium has no label {name}. Its labels are {', '.join(places)}.")
    return places[name]
