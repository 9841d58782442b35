"""PNG, BMP and JPEG.

Pillow's classes are called directly: `Image.open` refuses a large picture by a fixed count of
pixels, where the memory at hand should decide.
"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...base.errors import InputError
from ..containers import require_room
from ..stated import NOTHING, Stated
from .picture import TURNED, pack
from .sizes import from_resolution
from .stored import Stored

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

_ORIENTATION = 274


def read_png(path: Path) -> Stored:
    from PIL.PngImagePlugin import PngImageFile

    with path.open("rb") as file:
        depth = file.read(25)[-1]
    with PngImageFile(path) as image:
        require_room((image.height, image.width), np.uint32, str(path))
        image.verify()
    with PngImageFile(path) as image:
        if depth == 16 and len(image.getbands()) > 1:  # Pillow would drop the low bytes
            from imagecodecs import png_decode

            require_room((image.height, image.width, 4), np.uint16, str(path))
            return Stored(png_decode(path.read_bytes()), _stated(image, "rxs"))
        stored = _decoded(image, str(path))
        if depth in (2, 4) and image.mode == "L":  # Pillow stretches them to 0 … 255
            return replace(stored, values=stored.values // (255 // (2**depth - 1)))
        return stored


def read_bmp(path: Path) -> Stored:
    from PIL.BmpImagePlugin import BmpImageFile

    with BmpImageFile(path) as image:
        return _decoded(image, str(path))


def read_jpeg(path: Path) -> Stored:
    from PIL.JpegImagePlugin import JpegImageFile

    with JpegImageFile(path) as image:
        return _decoded(image, str(path))


def _decoded(image: "ImageFile", source: str) -> Stored:
    if getattr(image, "n_frames", 1) > 1:
        raise InputError(
            f"{source} is an animation: save a stack as TIFF, or as a folder of slices"
        )
    require_room((image.height, image.width), np.uint32, source)
    values = np.asarray(image.convert("RGB") if image.mode == "CMYK" else image)
    stored = Stored(values, _stated(image, "rxs"[: values.ndim]))
    if image.mode != "P":
        return stored
    colours = np.zeros((256, 3), np.uint8)
    listed = np.reshape(image.getpalette() or (), (-1, 3))
    colours[: len(listed)] = listed
    return replace(stored, palette=pack(*colours.T, source=source))


def _stated(image: "ImageFile", axes: str) -> Stated:
    across, down = image.info.get("aspect") or image.info.get("jfif_density") or (1, 1)
    stated = NOTHING
    if "dpi" in image.info:
        stated = from_resolution(*map(float, image.info["dpi"]))
    elif across > 0 and down > 0:  # Without a unit, they state only the pixel's shape.
        stated = replace(NOTHING, spacing=(1.0, across / down))
    is_turned = image.getexif().get(_ORIENTATION, 1) > 1
    return replace(stated, axes=axes, unused=(*stated.unused, *[TURNED] * is_turned))
