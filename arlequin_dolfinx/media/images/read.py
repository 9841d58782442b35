"""Open a picture in a file of any format, or in a folder of slices."""

from os import PathLike
from pathlib import Path

from ...base.errors import InputError
from ...case.formats import RAW, format_of, require_file
from .picture import Picture
from .slices import open_folder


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
        For raw bytes: the number of voxels along x, y and z.
    dtype : str, optional
        For raw bytes: their type, by default "uint8".
    offset : int, optional
        For raw bytes: the length of the header, in bytes.

    Returns
    -------
    Picture
        The stored values, indexed [row, column] or [page, row, column] with the top row first, and
        the pixel size and its unit if the file states them. If the format can be read in parts,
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
    if is_raw or (found := format_of(path, "image")) is RAW:
        return RAW.read(path, shape=shape, dtype=dtype or "uint8", offset=offset or 0)
    return found.read(path, dataset=dataset)
