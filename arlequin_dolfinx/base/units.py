"""The units of length that files and users may name."""

import math
import unicodedata

DARCY = 9.869233e-13  # m²

_METRES = {
    name: length
    for names, length in (
        ("pm picometer", 1e-12),
        ("å a angstrom ångström", 1e-10),
        ("nm nanometer", 1e-9),
        ("μm um micron micrometer", 1e-6),
        ("mm millimeter", 1e-3),
        ("cm centimeter", 1e-2),
        ("in inch inche", 0.0254),
        ("m meter", 1.0),
    )
    for name in names.split()
}


def metres(unit: str) -> float:
    """The length of a unit, or NaN if its name is not known."""
    name = unicodedata.normalize("NFKC", unit).casefold().replace("metre", "meter")
    return _METRES.get(name.removesuffix("s"), math.nan)
