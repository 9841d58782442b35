"""HDF5, and MATLAB's version 7.3, which is written in it."""

from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.hdf5 import load_h5py
from ..containers import choose, hdf5_sources
from .arrays import MATLAB_TYPES, is_picture
from .lazy import Box, LazyArray
from .picture import Picture, from_array
from .sizes import with_size


def read_hdf5(path: Path, dataset: str | None = None) -> Picture:
    h5py = load_h5py()
    with h5py.File(path, "r") as file:
        items: dict[str, Any] = {}
        file.visititems(items.__setitem__)
        arrays = {name: x for name, x in items.items() if _holds_labels(x, name)}
        name = dataset and dataset.strip("/")
        if name and isinstance(linked := file.get(name), h5py.Dataset):
            arrays[name] = linked
        name = choose({name: x.shape for name, x in arrays.items()}, name, path)
        array = arrays[name]
        notes = tuple(dict.fromkeys(hdf5_sources(array, path)))
        values = _as_picture(hdf5_array(path, name, array), array.attrs)
        picture = from_array(values, str(path)).noting(*notes)
        sizes = np.ravel(array.attrs.get("element_size_um", ()))[::-1]  # stored as z, y, x
    return with_size(picture, sizes[:3].tolist(), ["µm"])


def hdf5_array(path: Path, name: str, dataset: Any) -> LazyArray:
    """The dataset of this name. HDF5 reads only the chunks that hold the part that is wanted."""

    def read(box: Box) -> Any:
        with load_h5py().File(path, "r") as file:
            return file[name][box]

    return LazyArray(path, dataset.shape, dataset.dtype, read)


def _holds_labels(item: Any, name: str) -> bool:
    if not isinstance(item, load_h5py().Dataset) or item.ndim < 2 or name.startswith("#"):
        return False
    kind = _text(item.attrs.get("MATLAB_class", ""))
    return not kind or (kind in MATLAB_TYPES and is_picture(item.shape))


def _as_picture(array: LazyArray, attributes: Any) -> LazyArray:
    if "MATLAB_class" in attributes:  # with the axes of A(row, column, page) reversed
        *pages, columns, rows = range(array.ndim)
        return array.transpose([*pages, rows, columns])
    if "permute_order" not in attributes:
        return array
    order = _text(attributes["permute_order"]).casefold()
    if array.ndim == 2:
        order = order.replace("z", "")
    if sorted(order) != list("xyz"[: array.ndim]):
        raise InputError(
            f"{array.path}: the permute_order {order!r} does not name {array.ndim} axes"
        )
    return array.transpose([order.index(axis) for axis in "zyx" if axis in order])


def _text(attribute: Any) -> str:
    return "".join(x.decode() if isinstance(x, bytes) else str(x) for x in np.ravel(attribute))
