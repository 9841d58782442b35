"""Open a picture in a file of any format, or in a folder of slices."""

import math
import re
from os import PathLike
from pathlib import Path

from ...base.errors import InputError
from ...case.formats import RAW, TABLE, format_of, identify, refusing_damage, require_file
from .picture import Picture
from .slices import open_folder
from .stored import picture_of


def read_image(
    path: str | PathLike[str],
    *,
    dataset: str | None = None,
    shape: tuple[int, ...] | None = None,
    dtype: str | None = None,
    offset: int | None = None,
) -> Picture:
    """Open an image, a stack or a folder of slices, and check its header.

    Parameters
    ----------
    path : path
        A file in one of the formats of `case.formats`, or a folder of slices.
    dataset : str, optional
        The array to read from a file that has several.
    shape : tuple of int, optional
        For raw bytes, or a text of bare numbers: the number of voxels along x, y and z.
    dtype : str, optional
        For raw bytes: their type, by default "uint8".
    offset : int, optional
        For raw bytes: the length of the header, in bytes.

    Returns
    -------
    Picture
        The stored values, indexed [row, column] or [page, row, column] with the top row first, and
        what the file states, such as the pixel size. If the format can be read in parts,
        the values are a `LazyArray`, which `picture.loaded` reads.

    Raises
    ------
    InputError
        If the file is missing, damaged, of an unknown format, or too large for the memory.
    """
    path, is_raw = Path(path), bool(shape or dtype or offset)
    if path.is_dir():
        if dataset or is_raw:
            raise InputError("medium.dataset, shape, dtype and offset do not apply to a folder")
        try:
            return open_folder(path, read_image)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
    require_file(path)
    with refusing_damage(path):
        if shape and not offset and _is_text(path, shape, dtype):
            stored = TABLE.read(path, shape=shape, dataset=dataset)
        elif is_raw or (found := format_of(path, "image")) is RAW:
            stored = RAW.read(path, shape=shape, dtype=dtype or "uint8", offset=offset or 0)
        else:
            stored = found.read(path, dataset=dataset)
        return picture_of(stored, str(path))


def _is_text(path: Path, shape: tuple[int, ...], dtype: str | None) -> bool:
    """Whether a file that comes with a shape holds numbers as text, and not as raw bytes."""
    if path.stat().st_size == math.prod(shape):
        return False
    with path.open("rb") as file:
        is_numbers = re.fullmatch(rb"\s*[-+.\deE]+[\s,;][-+.\deE\s,;]+", file.read(2048))
    return bool(is_numbers) or (dtype is None and identify(path) is TABLE)
