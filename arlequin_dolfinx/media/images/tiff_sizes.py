"""The voxel size in a TIFF: from its resolution tags, ImageJ, OME or a microscope's header."""

from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from ..stated import NOTHING, Stated
from .sizes import from_resolution, is_usual

_NO_UNIT, _INCH, _CENTIMETRE = 1, 2, 3


def ome_size(image: ElementTree.Element) -> Stated:
    pixels = image.find("{*}Pixels")
    stated, keys = {} if pixels is None else pixels.attrib, [f"PhysicalSize{x}" for x in "XYZ"]
    return replace(
        NOTHING,
        spacing=tuple(float(stated.get(x, 0)) for x in keys),
        units=tuple(stated.get(f"{x}Unit", "µm") for x in keys),
    )


def tagged_size(file: Any, series: Any) -> Stated:
    """The size from the resolution tags, and from the description by ImageJ or tifffile."""
    if series.kind in ("lsm", "stk", "nih", "fluoview"):  # of light microscopes
        scales, units = (getattr(series, f"coord_{x}", {}) for x in ("scales", "units"))
        if {"X", "Y"} <= {*scales}:
            return replace(
                NOTHING,
                spacing=tuple(float(scales.get(x, 0)) for x in "XYZ"),
                units=tuple(units.get(x, "") for x in "XYZ"),
            )
    tags = file.pages.first.tags
    described = file.imagej_metadata or (file.shaped_metadata or [{}])[0]
    densities = (tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "XY")
    sizes = [length / pixels if pixels else 0.0 for pixels, length in densities]
    code = tags.valueof("ResolutionUnit", _INCH)
    unit = str(described.get("unit", "")) or {_CENTIMETRE: "cm", 4: "mm", 5: "µm"}.get(code, "")
    # ImageJ reads a missing spacing as 1, which for a scan in inches is absurd.
    depth, unused = described.get("spacing", 0.0), tuple[str, ...]()
    if not isinstance(depth, int | float):
        depth, unused = 0.0, (f"the description's spacing {depth} is not used: give --pixel-size",)
    if not (depth or "unit" in described) and sizes[0] == sizes[1] > 0:
        if code == _INCH:
            stated = from_resolution(1 / sizes[0], 1 / sizes[1])
            return replace(stated, unused=(*stated.unused, *unused))
        dots = (2.54 if code == _CENTIMETRE else 1) / sizes[0]
        if code in (_NO_UNIT, _CENTIMETRE) and not file.is_imagej and is_usual(dots):
            return replace(NOTHING, unused=unused)
    units = (unit, *(str(described.get(f"{axis}unit", unit)) for axis in "yz"))
    return replace(NOTHING, spacing=(*sizes, float(depth)), units=units, unused=unused)
