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
from .picture import TURNED, Picture, from_array, from_channels, pack

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

_ORIENTATION = 274


def read_png(path: Path) -> Picture:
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
            return from_channels(png_decode(path.read_bytes()), str(path))
        picture = _decoded(image, str(path))
        if depth in (2, 4) and image.mode == "L":  # Pillow stretches them to 0 … 255
            return replace(picture, values=picture.values // (255 // (2**depth - 1)))
        return picture


def read_bmp(path: Path) -> Picture:
    from PIL.BmpImagePlugin import BmpImageFile

    with BmpImageFile(path) as image:
        return _decoded(image, str(path))


def read_jpeg(path: Path) -> Picture:
    from PIL.JpegImagePlugin import JpegImageFile

    with JpegImageFile(path) as image:
        return _decoded(image, str(path))


def _decoded(image: "ImageFile", source: str) -> Picture:
    if getattr(image, "n_frames", 1) > 1:
        raise InputError(
            f"{source} is an animation: save a stack as TIFF, or as a folder of slices"
        )
    require_room((image.height, image.width), np.uint32, source)
    values = np.asarray(image.convert("RGB") if image.mode == "CMYK" else image)
    picture = (from_channels if values.ndim == 3 else from_array)(values, source)
    if image.mode == "P":
        colours = np.zeros((256, 3), np.uint8)
        stored = np.reshape(image.getpalette() or (), (-1, 3))
        colours[: len(stored)] = stored
        picture = replace(picture, palette=pack(*colours.T, source=source))
    across, down = image.info.get("dpi") or image.info.get("aspect") or (1, 1)
    if across > 0 and down > 0 and across != down:
        picture = replace(picture, pixel_size=(1.0, float(across / down)))
    return picture.noting(TURNED) if image.getexif().get(_ORIENTATION, 1) > 1 else picture
