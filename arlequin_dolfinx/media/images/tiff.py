"""TIFF in its dialects: plain pages, tifffile's, ImageJ's and OME's."""

import logging
import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...base.errors import InputError
from ..containers import pointed_at, require_room
from .lazy import Box, LazyArray, contiguous
from .picture import TURNED, Picture, from_array, loaded, pack
from .sizes import with_size

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6


def read_tiff(path: Path, dataset: str | None = None) -> Picture:
    import tifffile

    with _complaints_raised(), tifffile.TiffFile(path) as file:
        images, number = [], 0
        if file.is_ome:
            images = ElementTree.fromstring(file.ome_metadata or "").findall("{*}Image")
        notes = [note for image in images for note in _other_files(image, path)]
        parts = [s for s in file.series if not s.keyframe.is_reduced] or list(file.series)
        if dataset is not None or (len(images) > 1 and len(parts) > 1):
            if dataset not in [str(n + 1) for n in range(len(parts))]:
                raise InputError(
                    f"{path} holds {len(parts)} separate image(s): choose one by its number, from "
                    "1, with medium.dataset (--dataset)"
                )
            number = int(dataset or 1) - 1
            parts = [parts[number]]
        page = parts[0].keyframe
        picture = _pixels(file, parts, path).noting(*notes)
        picture = replace(picture, files=len({x.parent.filename for x in parts[0].pages if x}))
        if page.photometric == _PALETTE:
            picture = replace(picture, palette=_palette(page.colormap))
        if page.photometric == _WHITE_IS_ZERO:
            picture = picture.noting(
                "the TIFF is flagged white-is-zero: the labels are the stored values, "
                "and a viewer shows 0 as white"
            )
        if page.tags.valueof("Orientation", 1) > 1:
            picture = picture.noting(TURNED)
        return with_size(picture, *(_ome_size(images[number]) if images else _tagged_size(file)))


def tiff_array(file: Any, parts: list[Any], path: Path) -> LazyArray:
    """The pixels of some series of an open file. Several series are stacked along a first axis.

    Of compressed or scattered pages, those that are wanted are decoded whole, one at a time.
    """
    import tifffile

    first, numbers = parts[0], [file.series.index(part) for part in parts]
    shape, dtype = (len(parts), *first.shape)[len(parts) == 1 :], first.dtype
    is_plain = not first.is_multifile and first.transform is None
    if len(parts) == 1 and is_plain and first.dataoffset is not None:
        return contiguous(path, first.dataoffset, shape, file.byteorder + dtype.char)
    # The unit of reading is a page, or a whole series if its axes do not end in a page's.
    by_page = first.shape[-first.keyframe.ndim :] == first.keyframe.shape and not first.transform
    unit = first.keyframe.shape if by_page else first.shape
    leading = shape[: -len(unit)]

    def read(box: Box) -> Any:
        require_room(unit, dtype, str(path))
        found = np.empty([at.stop - at.start for at in box], dtype)
        places = product(*(range(at.start, at.stop) for at in box[: len(leading)]))
        with _complaints_raised(), tifffile.TiffFile(path) as file:
            targets = found.reshape(-1, *found.shape[len(leading) :])
            for target, place in zip(targets, places, strict=True):
                index = int(np.ravel_multi_index(place, leading)) if leading else 0
                part, page = divmod(index, math.prod(leading) // len(numbers))
                series = file.series[numbers[part]]
                values = _decoded(series[page]) if by_page else series.asarray()
                target[...] = values.reshape(unit)[box[len(leading) :]]
        return found

    return LazyArray(path, shape, dtype, read)


def _decoded(page: Any) -> Any:
    """Read a page, which in an OME set may lie in another file."""
    handle = page.parent.filehandle
    if not handle.closed:
        return page.asarray()
    handle.open()
    with closing(handle):
        return page.asarray()


def _pixels(file: Any, parts: list[Any], path: Path) -> Picture:
    """Open the pixels of the file's series: usually one, or one for each appended page."""
    first, page, source = parts[0], parts[0].keyframe, str(path)
    for part in parts:
        _require_whole(part, source)
    for part in parts if len(parts) > 1 else ():
        if (part.shape, part.dtype) != (page.shape, page.dtype):
            raise InputError(
                f"{source} is not one stack: page {part.keyframe.index + 1} starts an image of "
                f"{part.shape} {part.dtype}, and page 1 is {page.shape} {page.dtype}"
            )
    values, axes = tiff_array(file, parts, path), "Z" * (len(parts) > 1) + first.axes
    if page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR):
        raise InputError(f"{source} is neither grey, RGB nor a palette image: save it as one")

    sizes = dict(zip(axes, values.shape, strict=True))
    planes = axes[-3:] == "SYX" and values.size == math.prod(values.shape[-3:])
    # tifffile has long saved an array of three or four pages as the planes of one RGB page.
    if sizes.get("S", 1) > 1 and not (planes and first.kind == "shaped"):
        if sizes["S"] > 4:
            raise InputError(f"{source} has {sizes['S']} channels: save the one with the labels")
        return _in_colour(values, axes.index("S"))
    layers = {axis: n for axis, n in sizes.items() if axis not in "YX" and n > 1}
    if len(layers) > 1:
        raise InputError(
            f"{source} has the axes {axes} and the shape {values.shape}: "
            "save one channel at one time"
        )
    if layers:
        values = values[*(0 if n == 1 else slice(None) for n in values.shape[:-2])]
    picture = from_array(values, source)
    for axis, meaning in (("S", "colour planes"), ("C", "channels"), ("T", "time frames")):
        if axis in layers:
            return picture.noting(f"the TIFF's {layers[axis]} {meaning} are read as pages along z")
    return picture


def _in_colour(values: LazyArray, axis: int) -> Picture:
    """Make a picture of an array with colour channels along this axis."""
    channels = values.transpose([*(i for i in range(values.ndim) if i != axis), axis])
    picture = from_array(channels[..., 0], str(values.path))
    while channels.ndim > picture.values.ndim + 1:  # Drop the axes that `from_array` has dropped.
        is_trailing = channels.ndim > 4 and channels.shape[-2] == 1
        channels = channels[..., 0, :] if is_trailing else channels[0]
    picture = replace(picture, channels=channels)
    # Whether one page is grey is decided on all of it, before any crop.
    return loaded(picture) if picture.values.ndim == 2 else picture


def _require_whole(series: Any, source: str) -> None:
    """Refuse a truncated file. tifffile would fill it with zeros, which look like a phase."""
    for page in series.pages:
        whole = page is not None and all(
            offset + count <= page.parent.filehandle.size
            for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True)
        )
        if not whole:
            raise InputError(f"{source} is truncated: some of its pixels are missing")


def _palette(colormap: Any) -> Any:
    """Pack a TIFF's colour map, whose entries should have 16 bits but sometimes have 8."""
    entries = np.asarray(colormap)
    return pack(*(entries >> 8 if entries.max() > 255 else entries).astype(np.uint8), source="")


def _tagged_size(file: Any) -> tuple[list[float], list[str]]:
    """Return the voxel size along x, y and z, with 0 where none is stated, and the units."""
    tags, imagej = file.pages.first.tags, file.imagej_metadata or {}
    densities = (tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "XY")
    sizes = [length / pixels if pixels else 0.0 for pixels, length in densities]
    # Inches are left out, because programs write 72 or 300 dots to the inch on any picture.
    tagged = {3: "cm", 4: "mm", 5: "µm"}.get(tags.valueof("ResolutionUnit"), "")
    unit = str(imagej.get("unit", "")) or tagged
    units = [unit, *(str(imagej.get(f"{axis}unit", unit)) for axis in "yz")]
    # ImageJ reads a missing spacing as 1, which for a scan in inches is absurd.
    return [*sizes, float(imagej.get("spacing", 0.0))], units


def _ome_size(image: ElementTree.Element) -> tuple[list[float], list[str]]:
    pixels = image.find("{*}Pixels")
    stated, keys = {} if pixels is None else pixels.attrib, [f"PhysicalSize{x}" for x in "XYZ"]
    return [float(stated.get(x, 0)) for x in keys], [stated.get(f"{x}Unit", "µm") for x in keys]


def _other_files(image: ElementTree.Element, path: Path) -> Iterator[str]:
    """Yield notes on the files that an OME image refers to.

    A single missing name is accepted, because a renamed file still refers to its old name.
    """
    names = {x.get("FileName", "") for x in image.iterfind(".//{*}UUID")}
    for name in sorted(names):
        if len(names) > 1 or (path.parent / name).is_file():
            yield from pointed_at(name, path)[1]


@contextmanager
def _complaints_raised() -> Iterator[None]:
    """Raise the errors that tifffile only logs before it returns a damaged file's pages."""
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
