"""Read a picture from a file in any format, or from a folder of slices."""

import re
from dataclasses import replace
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np

from ...base.arrays import Ints
from ...base.errors import InputError
from ...case.formats import DICOM, RAW, format_of, identify, require_file
from ..containers import require_room
from .picture import Picture, pack

FEW_SLICES = 10  # up to this many files may be separate samples, which earns a warning
_SLICE_SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg", ".npy")


def read_image(
    path: str | PathLike[str],
    *,
    dataset: str | None = None,
    shape: tuple[int, ...] | None = None,
    dtype: str | None = None,
    offset: int | None = None,
) -> Picture:
    """Read an image, a stack or a folder of slices.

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
        the pixel size and its unit if the file states them.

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
            return _read_folder(path)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
    require_file(path)
    if is_raw or (found := format_of(path, "image")) is RAW:
        return RAW.read(path, shape=shape, dtype=dtype or "uint8", offset=offset or 0)
    return found.read(path, dataset=dataset)


def _read_folder(folder: Path) -> Picture:
    shown = [x for x in sorted(folder.iterdir()) if x.name[0] != "." and x.is_file()]
    others = [x for x in shown if x.suffix.casefold() not in _SLICE_SUFFIXES]
    series = [x for x in others if identify(x) is DICOM]
    if len(series) > len(shown) - len(others):
        # A file that is named like the slices counts as one, even if it is too damaged to tell.
        families = {_family(x.name) for x in series}
        return DICOM.read(folder, files=[x for x in others if _family(x.name) in families])
    files, notes = _slices(folder, shown)
    first = read_image(files[0])
    # The files of an OME set refer to each other, so reading the first has read them all.
    if len(files) == 1 or first.files == len(files):
        return first.noting(*notes)
    if len(files) <= FEW_SLICES:
        notes.append(
            f"the {len(files)} files are read as the slices of one volume. If each is a sample, "
            "give the files to `arlequin batch`, or list them in medium.path as an ensemble"
        )
    shape = (len(files), *first.values.shape)
    require_room(shape, first.values.dtype, str(folder))
    pages = [first, *(_slice(file, first, files[0]) for file in files[1:])]
    notes += [note for page in pages for note in page.notes]
    # Slices may be saved with palettes of their own, or as grey where they happen to be grey.
    by_colour = any(page.coloured or not _same_palette(page, first) for page in pages)
    if by_colour and not all(page.coloured for page in pages):
        notes.append("the slices do not share a palette, so the labels are the colours")
    if not by_colour and len({page.values.dtype.str[1:] for page in pages}) > 1:
        notes.append("the slices differ in their type of value; the stored values are compared")
    if len({page.pixel_size for page in pages}) > 1:
        notes.append(f"the slices differ in their pixel size; that of {files[0].name} is taken")
    stacked = [_colours(*pair) for pair in zip(pages, files, strict=True)] if by_colour else None
    return replace(
        first,
        values=np.stack(stacked or [page.values for page in pages]),
        palette=None if by_colour else first.palette,
        coloured=by_colour,
        notes=tuple(dict.fromkeys(notes)),
    )


def _slices(folder: Path, shown: list[Path]) -> tuple[list[Path], list[str]]:
    """Return the largest series of files whose names differ only in numbers, sorted, and notes."""
    families: dict[str, list[Path]] = {}
    for file in shown:
        if file.suffix.casefold() in _SLICE_SUFFIXES:
            families.setdefault(_family(file.stem), []).append(file)
    if not families:
        raise InputError(
            f"the folder {folder} holds no slices: DICOM, {', '.join(_SLICE_SUFFIXES)}"
        )
    files, *others = sorted(families.values(), key=len, reverse=True)
    if others and (len(files) == 1 or len(others[0]) > 1):
        raise InputError(
            f"the folder {folder} holds more than one series, such as {files[0].name} and "
            f"{others[0][0].name}: keep the slices of one stack in it, numbered under one name"
        )
    notes = [f"{other[0].name} is not named like the slices, and is ignored" for other in others]
    numbers = {file: [int(n) for n in re.findall(r"\d+", file.stem)] for file in files}
    files.sort(key=numbers.__getitem__)
    steps = []
    for a, b in pairwise(files):
        if numbers[a] == numbers[b]:
            raise InputError(f"{a.name} and {b.name} in {folder} have the same slice number")
        steps.append((sum(numbers[b]) - sum(numbers[a]), a.name, b.name))
    if len({step for step, _, _ in steps}) > 1:
        notes.append("slices may be missing between {1} and {2}".format(*max(steps)))
    return files, notes


def _family(name: str) -> str:
    return re.sub(r"\d+", "0", name.casefold())


def _slice(file: Path, first: Picture, first_file: Path) -> Picture:
    page = read_image(file)
    if page.values.ndim == 3 or first.values.ndim == 3:
        stack = file if page.values.ndim == 3 else first_file
        raise InputError(f"{stack} is a stack itself, not one slice")
    if page.values.shape != first.values.shape:
        size, expected = ("{1} × {0}".format(*p.values.shape) for p in (page, first))
        raise InputError(
            f"the slice {file} has {size} pixels, but {first_file.name} has {expected}"
        )
    return page


def _same_palette(a: Picture, b: Picture) -> bool:
    if a.palette is None or b.palette is None:
        return a.palette is b.palette
    return np.array_equal(a.palette, b.palette)


def _colours(page: Picture, file: Path) -> Ints:
    if page.palette is not None:
        return page.palette[page.values]
    return page.values if page.coloured else pack(*[page.values] * 3, source=str(file))
