"""Find the distinct values of a picture, and reorder its voxels to the axes of a sample."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...base.arrays import Ints
from ...case.values import label
from ..phases import Found
from .picture import Picture, bands

MAX_LEVELS = 2**16


def count_levels(values: NDArray[Any]) -> tuple[NDArray[Any], Ints] | None:
    """Return the sorted distinct values and their counts, or None beyond `MAX_LEVELS`."""
    if _is_index(values):
        size = 256**values.itemsize
        totals = np.zeros(size, np.int64)
        for rows in bands(values):
            totals += np.bincount(values[..., rows, :].ravel(), minlength=size)
        return np.flatnonzero(totals), totals[totals > 0]
    levels, totals = np.empty(0, values.dtype), np.empty(0, np.int64)
    for rows in bands(values):
        new, counts = np.unique(values[..., rows, :], return_counts=True)
        levels, place = np.unique(np.concatenate([levels, new]), return_inverse=True)
        totals = np.bincount(place, np.concatenate([totals, counts])).astype(np.int64)
        if len(levels) > MAX_LEVELS:
            return None
    return levels, totals


def describe(picture: Picture, levels: NDArray[Any], counts: Ints) -> list[Found]:
    found = []
    for level, fraction in zip(levels, (counts / counts.sum()).tolist(), strict=True):
        if picture.coloured:
            name = colour = f"#{level:06x}"
        else:
            name = label(level)
            colour = "" if picture.palette is None else f"#{picture.palette[level]:06x}"
        found.append(Found(name, fraction, colour or None))
    return found


def relabel(values: NDArray[Any], levels: NDArray[Any], phases: Ints) -> Ints:
    """Voxels indexed [x, y(, z)], with `phases[i]` where the picture has `levels[i]`."""
    if _is_index(values):
        table = np.zeros(256**values.itemsize, phases.dtype)
        table[levels] = phases
        return upright(values, table.take, phases.dtype)
    return upright(values, lambda band: phases[np.searchsorted(levels, band)], phases.dtype)


def upright(
    values: NDArray[Any], convert: Callable[[NDArray[Any]], NDArray[Any]], dtype: DTypeLike
) -> NDArray[Any]:
    """Apply `convert`, and reorder from [(page,) row, column] to [x, y(, z)] with y upwards."""
    flipped = values[..., ::-1, :]
    voxels = np.empty(values.shape[::-1], dtype)
    for rows in bands(values):
        voxels[:, rows] = convert(flipped[..., rows, :]).T
    return voxels


def _is_index(values: NDArray[Any]) -> bool:
    """Whether the type has so few possible values that a lookup table can hold them all."""
    return values.dtype.kind == "u" and values.itemsize <= 2
