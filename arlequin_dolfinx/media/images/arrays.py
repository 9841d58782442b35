"""NumPy's and MATLAB's files. Nothing is ever unpickled."""

import math
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...base.errors import InputError
from ..containers import choose, require_room
from ..stated import NOTHING
from .lazy import LazyArray, contiguous
from .sizes import unread_sizes
from .stored import Stored


def read_npy(path: Path) -> Stored:
    return Stored(npy_array(path), NOTHING)


def npy_array(path: Path) -> LazyArray:
    with path.open("rb") as file:
        shape, is_fortran, dtype = _header(file)
        offset = file.tell()
    _refuse_pickles(dtype, path)
    if (held := path.stat().st_size - offset) < math.prod(shape) * dtype.itemsize:
        require_room(shape, dtype, str(path))
        raise InputError(f"{path} is truncated: {held} bytes are too few for the shape {shape}")
    if is_fortran:
        return contiguous(path, offset, shape[::-1], dtype).transpose(range(len(shape))[::-1])
    return contiguous(path, offset, shape, dtype)


def read_npz(path: Path, dataset: str | None = None) -> Stored:
    with zipfile.ZipFile(path) as archive:
        headers = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    headers[member.removesuffix(".npy")] = _header(file)[::2]
        shapes = {name: shape for name, (shape, _) in headers.items() if is_picture(shape)}
        name = choose(shapes, dataset, path)
        _refuse_pickles(headers[name][1], path)
        require_room(*headers[name], str(path))
        with archive.open(f"{name}.npy") as file:
            values = np.lib.format.read_array(file, allow_pickle=False)
    return Stored(values, replace(NOTHING, unused=unread_sizes(headers)))


def read_matlab(path: Path, dataset: str | None = None) -> Stored:
    """Read a MATLAB file up to version 7. Version 7.3 is HDF5, and has its own reader."""
    import scipy.io

    with path.open("rb") as file:
        found = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(file)}
        types = {name: MATLAB_TYPES.get(kind, "") for name, (_, kind) in found.items()}
        shapes = {name: x for name, (x, _) in found.items() if types[name] and is_picture(x)}
        name = choose(shapes, dataset, path)
        require_room(shapes[name], types[name], str(path))
        values = scipy.io.loadmat(file, variable_names=[name])[name]
    return Stored(
        values, replace(NOTHING, axes="rx".ljust(values.ndim, "?"), unused=unread_sizes(found))
    )


def is_picture(shape: tuple[int, ...]) -> bool:
    """Whether the shape is an image's, and not that of a number or a list stored beside it."""
    return sum(n > 1 for n in shape) > 1


MATLAB_TYPES = {"logical": "u1", "single": "f4", "double": "f8"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Return the shape, whether the first axis runs fastest, and the type."""
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def _refuse_pickles(dtype: np.dtype[Any], path: Path) -> None:
    if dtype.hasobject:
        raise InputError(f"{path} holds pickled Python objects, which are never loaded")
