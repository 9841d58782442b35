"""Convert the voxel size that a file states to a single unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...base.errors import InputError
from ...base.units import metres
from .picture import Picture


def with_size(picture: Picture, sizes: Sequence[float], units: Sequence[str] = ()) -> Picture:
    """Attach the voxel's edge lengths along x, y and perhaps z to a picture.

    0 or NaN stands for a length that is not stated. The last unit applies to the remaining axes.
    """
    names = [_unescaped(unit) for unit in [*units, *[units[-1] if units else ""] * 3]][: len(sizes)]
    found: list[float] = []
    notes = []
    for size, name in zip(sizes, names, strict=True):
        ratio = 1.0 if name == names[0] else metres(name) / metres(names[0])
        if math.isnan(ratio) and size:
            notes.append(
                f"the units {names[0]!r} and {name!r} of the voxel's edges cannot be compared, so "
                "the second of these edges is left out: give --pixel-size"
            )
        found.append(abs(float(size)) * ratio)
    stated = [0 < size < math.inf for size in found] + [False] * 3
    picture = replace(picture, size_notes=(*picture.size_notes, *notes))
    if not all(stated[:2]):
        return picture
    found = found[: 2 + stated[2]]
    if len(set(found)) == 1 and (not names[0] or found[0] == 1):
        return replace(picture, unit=names[0]) if metres(names[0]) > 0 else picture
    return replace(picture, pixel_size=tuple(found), unit=names[0])


def with_steps(picture: Picture, steps: Floats, units: Sequence[str], source: str) -> Picture:
    """Attach the voxel size, given the vectors between neighbouring voxels as rows of `steps`."""
    lengths = np.linalg.norm(steps, axis=1)
    picture = with_size(picture, [float(f"{x:.7g}") for x in lengths], units)
    d = picture.values.ndim
    if not (np.isfinite(lengths[:d]).all() and lengths[:d].all()):
        return picture
    axes = steps[:d] / lengths[:d, None]
    if abs(axes @ axes.T - np.eye(d)).max() > 0.01:
        raise InputError(f"the axes of {source} are not at right angles: resample it on a grid")
    if abs(axes.diagonal()).min() < 0.9999:
        return picture.noting("the file rotates the grid in space; x, y and z follow the grid")
    return picture


def _unescaped(unit: str) -> str:
    """Decode escapes such as \\u00B5, which ImageJ writes for µ."""
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), unit).strip()
