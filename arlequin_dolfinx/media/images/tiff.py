"""TIFF in its dialects: plain pages, tifffile's, ImageJ's and OME's."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...base.errors import InputError
from .picture import TURNED, Picture, from_array, from_channels, pack, require_room

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6
_MICROMETRES = {"nm": 1e-3, "um": 1.0, "µm": 1.0, "micron": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}


def read_tiff(path: Path) -> Picture:
    import tifffile

    with _complaints_raised(), tifffile.TiffFile(path) as file:
        parts = [s for s in file.series if not s.keyframe.is_reduced] or list(file.series)
        page = parts[0].keyframe
        picture = _pixels(parts, str(path))
        if page.photometric == _PALETTE:
            picture = replace(picture, palette=_palette(page.colormap))
        if page.photometric == _WHITE_IS_ZERO:
            picture = picture.noting(
                "the TIFF is flagged white-is-zero: the labels are the stored values, "
                "and a viewer shows 0 as white"
            )
        if page.tags.valueof("Orientation", 1) > 1:
            picture = picture.noting(TURNED)
        return _with_voxel_size(picture, file)


def _pixels(parts: list[Any], source: str) -> Picture:
    """`parts` are the file's series: one as a rule, but one for each page that was appended."""
    first, page = parts[0], parts[0].keyframe
    require_room((len(parts), *first.shape)[len(parts) == 1 :], first.dtype, source)
    for part in parts:
        _require_whole(part, source)
    if len(parts) > 1:
        for part in parts:
            if (part.shape, part.dtype) != (page.shape, page.dtype):
                raise InputError(
                    f"{source} is not one stack: page {part.keyframe.index + 1} starts an image of "
                    f"{part.shape} {part.dtype}, and page 1 is {page.shape} {page.dtype}"
                )
        values, axes = np.stack([part.asarray() for part in parts]), f"Z{first.axes}"
    else:
        values, axes = first.asarray(), first.axes
    if page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR):
        raise InputError(f"{source} is neither grey, RGB nor a palette image: save it as one")

    sizes = dict(zip(axes, values.shape, strict=True))
    planes = axes[-3:] == "SYX" and values.size == math.prod(values.shape[-3:])
    # tifffile has long saved an array of three or four pages as the planes of one RGB page.
    if sizes.get("S", 1) > 1 and not (planes and first.kind == "shaped"):
        if sizes["S"] > 4:
            raise InputError(f"{source} has {sizes['S']} channels: save the one with the labels")
        return from_channels(np.moveaxis(values, axes.index("S"), -1), source)
    layers = {axis: n for axis, n in sizes.items() if axis not in "YX" and n > 1}
    if len(layers) > 1:
        raise InputError(
            f"{source} has the axes {axes} and the shape {values.shape}: "
            "save one channel at one time"
        )
    picture = from_array(values.reshape(-1, *values.shape[-2:]) if layers else values, source)
    for axis, meaning in (("S", "colour planes"), ("C", "channels"), ("T", "time frames")):
        if axis in layers:
            return picture.noting(f"the TIFF's {layers[axis]} {meaning} are read as pages along z")
    return picture


def _require_whole(series: Any, source: str) -> None:
    """tifffile fills what is missing with zeros, which would pass for a phase."""
    for page in series.pages:
        whole = page is not None and all(
            offset + count <= page.parent.filehandle.size
            for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True)
        )
        if not whole:
            raise InputError(f"{source} is truncated: some of its pixels are missing")


def _palette(colormap: Any) -> Any:
    """The entries should have 16 bits, but some programs write 8."""
    entries = np.asarray(colormap)
    return pack(*(entries >> 8 if entries.max() > 255 else entries).astype(np.uint8), source="")


def _with_voxel_size(picture: Picture, file: Any) -> Picture:
    x, y, z, unit = _ome_size(file) if file.is_ome else _tagged_size(file)
    if not all(0 < size < math.inf for size in (x, y)) or (x == y == (z or x) and not unit):
        return picture
    if not 0 < z < math.inf:
        z = x
        if picture.values.ndim == 3:
            picture = picture.noting("the TIFF states no spacing, so it is the pixel's width")
    return replace(picture, pixel_size=(x, y, z), unit=unit)


def _tagged_size(file: Any) -> tuple[float, float, float, str]:
    """The sizes along x, y and z, with 0 for one that is not stated, and their unit."""
    tags, imagej = file.pages.first.tags, file.imagej_metadata or {}
    densities = (tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "XY")
    x, y = (length / pixels if pixels else 0.0 for pixels, length in densities)
    unit = str(imagej.get("unit", "")).replace("\\u00B5", "µ")
    # Inches are left out, because programs write 72 or 300 dots to the inch on any picture.
    unit = unit or {3: "cm", 4: "mm", 5: "µm"}.get(tags.valueof("ResolutionUnit"), "")
    # ImageJ leaves out a spacing of 1.
    z = abs(float(imagej.get("spacing", 1.0 if "unit" in imagej else 0.0)))
    y *= _ratio(str(imagej.get("yunit", unit)), unit)
    return x, y, z * _ratio(str(imagej.get("zunit", unit)), unit), unit


def _ome_size(file: Any) -> tuple[float, float, float, str]:
    pixels = ElementTree.fromstring(file.ome_metadata).find(".//{*}Pixels")
    stated = {} if pixels is None else pixels.attrib
    unit = stated.get("PhysicalSizeXUnit", "µm")
    x, y, z = (
        float(stated[key]) * _ratio(stated.get(f"{key}Unit", "µm"), unit) if key in stated else 0.0
        for key in ("PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ")
    )
    return x, y, z, unit


def _ratio(unit: str, base: str) -> float:
    """NaN for a unit that is not known, which leaves that size unstated."""
    unit, base = (name.replace("\\u00B5", "µ") for name in (unit, base))
    if unit == base:
        return 1.0
    return _MICROMETRES.get(unit, math.nan) / _MICROMETRES.get(base, math.nan)


@contextmanager
def _complaints_raised() -> Iterator[None]:
    """On a damaged file tifffile logs a message, and returns the pages that it could read."""
    complaints: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if record.levelno >= logging.ERROR or "missing" in message.casefold():
            complaints.append(message.rpartition("> ")[2])
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if complaints:
        raise ValueError(complaints[0])
