"""The `Picture` that every image reader returns, and the checks that the readers share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Ints
from ...base.errors import InputError
from ..phases import Found

TURNED = "the file asks viewers to turn or mirror it; x and y follow the stored rows instead"


@dataclass(frozen=True)
class Picture:
    """Stored values, as [row, column] or [page, row, column] with the top row first."""

    values: NDArray[Any]
    palette: Ints | None = None  # 0xrrggbb for each stored value
    coloured: bool = False  # the values themselves are 0xrrggbb
    pixel_size: tuple[float, ...] | None = None  # along x, y and perhaps z, from the metadata
    unit: str = ""  # of `pixel_size`
    size_notes: tuple[str, ...] = ()  # warnings to show unless the user gives the size
    size_origin: str = ""  # where the pixel size came from, in words; empty if none was stated
    notes: tuple[str, ...] = ()
    files: int = 1  # the number of files that it was read from
    specimen: tuple[Found, ...] = ()  # the labels of a specimen that the picture is cut from
    corner: tuple[int, ...] | None = None  # where that cut starts, in voxels along x, y, z
    is_flipped: bool = False  # whether its file has the bottom row first
    directions: NDArray[Any] | None = None  # shaped as the values, with the x, y(, z) of each

    def cut(self, box: tuple[slice | int, ...]) -> "Picture":
        directions = None if self.directions is None else self.directions[box]
        return replace(self, values=self.values[box], directions=directions)

    def noting(self, *notes: str) -> "Picture":
        return replace(self, notes=(*self.notes, *notes))


def from_array(array: object, source: str) -> Picture:
    """Check an array indexed [row, column] or [page, row, column], and make it a picture."""
    try:
        values = np.asarray(array)
    except ValueError:
        raise InputError(f"{source} has rows of different lengths") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"{source} holds values of the type {values.dtype}, not real numbers")
    if np.ma.is_masked(array):
        raise InputError(f"{source} has masked entries: fill them with a label")
    shape = values.shape
    while values.ndim > 3 and values.shape[-1] == 1:
        values = values[..., 0]
    while values.ndim > 2 and values.shape[0] == 1:
        values = values[0]
    if values.ndim not in (2, 3) or values.size == 0:
        raise InputError(
            f"{source} has the shape {shape}; expected [row, column] or [page, row, column]"
        )
    # Booleans are converted and not viewed, because Pillow stores True as the byte 255.
    picture = Picture(values.astype(np.uint8) if values.dtype == bool else values)
    if values.ndim == 3 and values.shape[2] <= 4 < min(values.shape[:2]):
        return picture.noting(
            f"the shape {shape} is read as a 3D stack {values.shape[2]} voxel(s) wide; "
            "if the last axis holds colour channels, pass one channel"
        )
    return picture


def from_grid(array: NDArray[Any], source: str) -> Picture:
    """Make a picture of an array indexed [(z,) y, x], whose y runs upwards."""
    picture = from_array(array, source)
    return replace(picture, values=picture.values[..., ::-1, :], is_flipped=True)


def from_channels(array: NDArray[Any], source: str) -> Picture:
    """Make a picture of an array whose last axis holds grey and alpha, RGB or RGBA.

    If the colour channels are equal, the picture is grey.
    """
    red, *others = np.moveaxis(array, -1, 0)
    alpha = others.pop() if len(others) % 2 else None
    if all(np.array_equal(red, other) for other in others):
        picture = from_array(red, source)
    else:
        picture = replace(from_array(pack(red, *others, source=source), source), coloured=True)
    if alpha is not None and alpha.min() != alpha.max():
        return picture.noting("the transparency varies, and is ignored")
    return picture


def pack(*channels: NDArray[Any], source: str) -> Ints:
    """Pack the red, green and blue channels into integers 0xrrggbb."""
    packed = np.zeros(channels[0].shape, np.uint32)
    for channel in channels:
        if channel.dtype.str[1:] == "u2" and not (channel % 257).any():
            channel = channel // 257  # 8-bit colours that were widened to 16
        elif channel.dtype != np.uint8:
            raise InputError(
                f"{source} has colours that #rrggbb cannot name: save it as 8-bit RGB, or as grey"
            )
        packed <<= 8
        packed |= channel
    return packed


def bands(values: NDArray[Any]) -> Iterator[slice]:
    """Yield slices of rows that are small enough for their temporary arrays to stay in cache."""
    rows = values.shape[-2]
    step = max(1, 2**16 * rows // values.size)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))
