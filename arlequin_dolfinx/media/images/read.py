"""From a path to a picture: which reader, and one message for whatever goes wrong."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np

from ...base.arrays import Ints
from ...base.errors import InputError
from .arrays import read_hdf5, read_npy, read_raw
from .bitmaps import read_bmp, read_jpeg, read_png
from .picture import Picture, pack, require_room
from .tiff import read_tiff

# A file is known by its first bytes, because suffixes lie.
_READERS: dict[tuple[bytes, ...], Callable[[Path], Picture]] = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): read_tiff,
    (b"\x89PNG",): read_png,
    (b"BM",): read_bmp,
    (b"\xff\xd8\xff",): read_jpeg,
    (b"\x93NUMPY",): read_npy,
    (b"\x89HDF",): read_hdf5,
}
_RAW_SUFFIXES = (".raw", ".bin", ".vol")
_SLICE_SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg", ".npy")


def read_image(
    path: str | PathLike[str],
    *,
    dataset: str | None = None,
    shape: tuple[int, ...] | None = None,
    dtype: str | None = None,
) -> Picture:
    """A file, or a folder of slices. `dataset` is for HDF5; `shape` (x, y, z) and `dtype`, raw."""
    path = Path(path)
    try:
        if path.is_dir():
            if dataset or shape or dtype:
                raise InputError("medium.dataset, shape and dtype do not apply to a folder")
            return _read_folder(path)
        with path.open("rb") as file:
            start = file.read(8)
        if not start:
            raise InputError(f"{path} is empty")
        if dataset and not shape:
            return read_hdf5(path, dataset)
        if shape or dtype or path.suffix.casefold() in _RAW_SUFFIXES:
            return read_raw(path, shape, dtype or "uint8")
        for signatures, reader in _READERS.items():
            if start.startswith(signatures):
                return reader(path)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # the decoders raise errors of every type on a damaged file
        raise InputError(
            f"cannot read {path}, which may be truncated or damaged: {error}"
        ) from None
    raise InputError(
        f"{path} is not a TIFF, PNG, BMP, JPEG, .npy or HDF5 file. Raw bytes need medium.shape; "
        "a case file ends in .toml, and a mesh in .msh or .geo"
    )


def _read_folder(folder: Path) -> Picture:
    files, notes = _slices(folder)
    first = read_image(files[0])
    if len(files) == 1:
        return first.noting(*notes)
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
    if first.pixel_size:
        notes.append("slices state no spacing, so it is taken as the pixel's width")
    stacked = [_colours(*pair) for pair in zip(pages, files, strict=True)] if by_colour else None
    return replace(
        first,
        values=np.stack(stacked or [page.values for page in pages]),
        palette=None if by_colour else first.palette,
        coloured=by_colour,
        pixel_size=first.pixel_size and (*first.pixel_size[:2], first.pixel_size[0]),
        notes=tuple(dict.fromkeys(notes)),
    )


def _slices(folder: Path) -> tuple[list[Path], list[str]]:
    """The largest family of files whose names differ in their numbers alone, in numeric order."""
    families: dict[str, list[Path]] = {}
    for file in sorted(folder.iterdir()):
        if file.suffix.casefold() in _SLICE_SUFFIXES and file.name[0] != "." and file.is_file():
            families.setdefault(re.sub(r"\d+", "0", file.stem.casefold()), []).append(file)
    if not families:
        raise InputError(f"the folder {folder} holds no slices: {', '.join(_SLICE_SUFFIXES)}")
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
