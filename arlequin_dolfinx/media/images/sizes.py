"""The voxel's edge lengths, from the forms in which files state them."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats
from ...base.errors import InputError
from ..stated import NOTHING, Stated

EVEN = 0.01  # how far a grid line may lie from its even place, in steps
SIZE_NAMES = re.compile(r"(?i)(?:(?:voxel|pixel|element)[ _]?(?:size|spacing)|spacing)s?")
# Programs write these resolutions, in dots per inch, on any picture.
_USUAL = (1, 25.4, 72, 75, 90, 96, 100, 120, 144, 150, 180, 200, 220, 240, 300, 350, 400, 600, 1200)


def rounded(sizes: ArrayLike) -> tuple[float, ...]:
    """Round to the 7 digits of single precision, in which many formats store a length."""
    return tuple(float(f"{x:.7g}") for x in np.ravel(sizes))


def lengths(steps: Floats) -> tuple[float, ...]:
    """The edge lengths, given the vectors between neighbouring voxels as rows."""
    return rounded([math.hypot(*step) for step in steps])


def even_step(lines: ArrayLike, axis: str, source: Path, rounding: float = 0.0) -> float:
    """The distance between grid lines, which must be evenly spaced. It is 0 for a single line."""
    at = np.ravel(lines).astype(float)
    if len(at) < 2:
        return 0.0
    step = (at[-1] - at[0]) / (len(at) - 1)
    allowed = np.clip(rounding, EVEN * abs(step), 0.1 * abs(step))
    if not abs(at - np.linspace(at[0], at[-1], len(at))).max() < allowed:
        gaps = abs(np.diff(at))
        raise InputError(
            f"the steps of {source} along {axis} range from {gaps.min():.6g} to {gaps.max():.6g}, "
            "but only an evenly spaced grid is supported: add the layers that are missing, or "
            "resample it"
        )
    return rounded(step)[0]


def even_steps(points: Floats, source: Path) -> Floats:
    """The steps along x, y and z, as rows, of a lattice of points indexed [z, y, x, coordinate]."""
    grid = points.transpose(2, 1, 0, 3)
    origin, counts = grid[0, 0, 0].astype(float), np.array(grid.shape[:3])
    ends = np.array([grid[-1, 0, 0], grid[0, -1, 0], grid[0, 0, -1]])
    steps = (ends - origin) / np.maximum(counts - 1, 1)[:, None]
    shortest = min((x for x in lengths(steps) if x), default=0)
    plane = origin + np.moveaxis(np.indices(grid.shape[:2]), 0, -1) @ steps[:2]
    for k in range(counts[2]):
        if not abs(grid[:, :, k] - plane - k * steps[2]).max() < EVEN * shortest:
            raise InputError(
                f"the grid of {source} is curved or unevenly spaced, which is not supported: "
                "resample it as an image, or save it as an unstructured mesh"
            )
    return steps


def is_usual(dots_per_inch: float) -> bool:
    """Whether programs write this resolution by default, so that it states nothing."""
    return any(math.isclose(dots_per_inch, usual, rel_tol=0.003) for usual in _USUAL)


def from_resolution(across: float, down: float) -> Stated:
    """What dots per inch state. Only a resolution beyond a printer's is a sample's."""
    if not (0 < across < math.inf and 0 < down < math.inf):
        return NOTHING
    if min(across, down) > 1.01 * max(_USUAL):
        return replace(NOTHING, spacing=rounded([25400 / across, 25400 / down]), units=("µm",))
    if across != down:
        return replace(NOTHING, spacing=(1.0, across / down))
    if is_usual(across):
        return NOTHING
    note = (
        f"the file's {across:.6g} dots per inch are taken for a setting for print, and not for "
        "the sample's scale: give --pixel-size"
    )
    return replace(NOTHING, unused=(note,))


def unread_sizes(names: Iterable[str]) -> tuple[str, ...]:
    """A warning for each variable beside the array whose name suggests a voxel size."""
    return tuple(
        f"the file's variable {name} is not taken for the voxel size, since nothing states the "
        "order of its axes: give --pixel-size"
        for name in names
        if SIZE_NAMES.fullmatch(name)
    )
