"""Files that hold a bare array: .npy, HDF5 and raw bytes. Nothing is ever unpickled."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from .picture import Picture, from_array, require_room


def read_npy(path: Path) -> Picture:
    with path.open("rb") as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        held = path.stat().st_size - file.tell()
    if dtype.hasobject:
        raise InputError(f"{path} holds pickled Python objects, which are never loaded")
    if held < math.prod(shape) * dtype.itemsize:
        require_room(shape, dtype, str(path))
        raise InputError(f"{path} is truncated: {held} bytes are too few for the shape {shape}")
    # Mapped, so that a crop of a file larger than the memory can be read.
    return from_array(np.load(path, mmap_mode="r", allow_pickle=False), str(path))


def read_raw(path: Path, shape: tuple[int, ...] | None, dtype: str) -> Picture:
    """x runs fastest, and `shape` is in the order x, y, z."""
    held = path.stat().st_size
    if shape is None:
        raise InputError(
            f"the {held} raw bytes of {path} need a shape in the order x, y, z, and a type if it "
            "is not uint8, as in --set medium.shape=200x100x50 --set medium.dtype=uint16"
        )
    needed = math.prod(shape) * np.dtype(dtype).itemsize
    if held != needed:
        raise InputError(
            f"{path} has {held} bytes, but {' × '.join(map(str, shape))} voxels of {dtype} take "
            f"{needed}: check medium.shape and medium.dtype"
        )
    flat = np.memmap(path, dtype, mode="r")
    picture = from_array(flat.reshape(shape[::-1]), str(path))
    # Neighbouring rows are alike only if the row length is right; the file's size cannot tell.
    middle = flat[max(0, len(flat) // 2 - 2**19) :][: 2**20]
    given, reverse = (np.count_nonzero(middle[n:] != middle[:-n]) for n in (shape[0], shape[-1]))
    if reverse < 0.6 * given:
        return picture.noting(
            "the rows line up better with medium.shape reversed: its order is x, y, z, "
            "the reverse of a NumPy shape"
        )
    return picture


def read_hdf5(path: Path, dataset: str | None = None) -> Picture:
    import h5py

    if not h5py.is_hdf5(path):
        raise InputError(f"medium.dataset is for an HDF5 file, and {path} is not one")
    with h5py.File(path, "r") as file:
        items: dict[str, object] = {}
        file.visititems(items.__setitem__)
        arrays = {n: a for n, a in items.items() if isinstance(a, h5py.Dataset) and a.ndim > 1}
        if not arrays:
            raise InputError(f"{path} holds no 2D or 3D dataset")
        name = dataset.strip("/") if dataset else next(iter(arrays))
        if name not in arrays or (not dataset and len(arrays) > 1):
            listing = ", ".join(f"{n} {a.shape}" for n, a in list(arrays.items())[:20])
            raise InputError(f"set medium.dataset to one of the datasets in {path}: {listing}")
        array = arrays[name]
        require_room(array.shape, array.dtype, str(path))
        picture = from_array(array[()], str(path))
        sizes = np.ravel(array.attrs.get("element_size_um", ()))[::-1]  # stored as z, y, x
    if len(sizes) >= picture.values.ndim and np.isfinite(sizes).all() and sizes.min() > 0:
        return replace(picture, pixel_size=tuple(map(float, sizes)), unit="µm")
    return picture
