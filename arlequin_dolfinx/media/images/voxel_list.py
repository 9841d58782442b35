"""A table with a row for each voxel: its x, y and perhaps z, and its label."""

import math
import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ...base.units import metres
from ..stated import Stated
from .sizes import even_step
from .stored import Stored

MOST_COLUMNS = 8  # a wider table without a heading is a picture
# A heading such as x, X [µm], x_coord, pos.x, ix or i, and perhaps its unit.
_AROUND = r"(?:coord(?:inate)?s?|pos(?:ition)?|ind(?:ex)?|idx|cent(?:re|er|roid)|voxel)"
_AXIS = re.compile(
    rf"(?:{_AROUND}[\W_]*|i)?([xyzijk])(?:[\W_]*{_AROUND})?(?:[\W_]+(\w+)\W*)?", re.I
)
_PARAVIEW = re.compile(r"(?:points|cellcenters)[:_ ]([012])", re.I)
_LABELS = re.compile(r"(?:phase|label|material)(?:s|[ _]?id)?", re.I)


def named_axes(heading: Sequence[str]) -> dict[str, tuple[int, str]]:
    """The column and the unit of x, y and perhaps z. It is empty unless x and y are named."""
    found: dict[str, tuple[int, str]] = {}
    for column, name in enumerate(heading):
        if numbered := _PARAVIEW.fullmatch(name):
            found.setdefault("xyz"[int(numbered[1])], (column, ""))
        elif named := _AXIS.fullmatch(name.replace("\ufffdm", "µm")):  # as Windows encodes it
            unit = named[2] or ""
            if not unit or metres(unit) > 0 or name[-1] in ")]":
                found.setdefault(named[1].lower(), (column, unit))
    for letters in ("xyz", "ijk"):
        if {*letters[:2]} <= {*found}:
            return {x: found[old] for x, old in zip("xyz", letters, strict=True) if old in found}
    return {}


def label_column(names: dict[int, str], dataset: str | None, path: Path) -> int:
    """Choose the labels among the columns that hold no coordinates."""
    if dataset is not None:
        found = [i for i, name in names.items() if name.casefold() == dataset.casefold()]
    else:
        found = [i for i, name in names.items() if _LABELS.fullmatch(name)] or list(names)
    if not names:
        raise InputError(f"{path} lists voxels, but has no column of labels: add one")
    if len(found) != 1:
        raise InputError(
            f"{path} lists voxels: set medium.dataset (--dataset) to the column of its labels, one "
            f"of {', '.join(list(names.values())[:20])}"
        )
    return found[0]


def grid_columns(table: Floats) -> tuple[int, ...]:
    """The columns of a table without a heading that hold x, y and perhaps z, if it lists voxels.

    They are the first that run through a whole grid, or else those that come close to it.
    """
    count, width = table.shape
    if not (3 <= width <= MOST_COLUMNS and count >= max(6, width + 1) and np.isfinite(table).all()):
        return ()
    places = [_lines(column)[1] for column in table.T]
    best: tuple[float, tuple[int, ...]] = (0.0, ())
    for columns in (x for d in (3, 2) if d < width for x in combinations(range(width), d)):
        shape = [int(places[i].max()) + 1 for i in columns]
        size = math.prod(shape)
        if sorted(shape)[-2] < 2 or not 0.9 * count <= size <= 50 * count:
            continue
        distinct = len(np.unique(np.ravel_multi_index([places[i] for i in columns], shape)))
        if distinct == count == size:
            return columns
        # The rows of a narrow picture repeat, or are scattered over many more combinations.
        if distinct >= max(0.9 * count, 11 if distinct >= 0.75 * size else 64):
            best = max(best, (distinct / size, columns), key=lambda pair: pair[0])
    return best[1]


def from_list(points: Floats, labels: Floats, units: Sequence[str], path: Path) -> Stored:
    """Put each label at its point. The coordinates may be indices or lengths, in any order."""
    if not len(points):
        raise InputError(f"{path} has a heading, but lists no voxels")
    if not (is_finite := np.isfinite(points).all(axis=1)).all():
        raise InputError(f"{path}: row {is_finite.argmin() + 1} has a NaN or infinite coordinate")
    axes = "xyz"[: points.shape[1]]
    lines, places = zip(*map(_lines, points.T), strict=True)
    spacing = tuple(even_step(x, a, path, _last_digit(x)) for x, a in zip(lines, axes, strict=True))
    shape = [len(x) for x in lines]
    grid = f"{path} lists {len(points)} voxels of a grid of {' × '.join(map(str, shape))}"
    numbers = np.ravel_multi_index(places[::-1], shape[::-1])
    listed, counts = np.unique(numbers, return_counts=True)

    def where(number: int) -> str:
        index = np.unravel_index(number, shape[::-1])[::-1]
        return ", ".join(f"{a} = {x[i]:.6g}" for a, x, i in zip(axes, lines, index, strict=True))

    if counts.max() > 1:
        raise InputError(f"{grid}, and repeats {where(listed[counts.argmax()])}: list each once")
    if missing := math.prod(shape) - len(listed):
        first = int(np.argmax(np.append(listed, -1) != np.arange(len(listed) + 1)))
        raise InputError(f"{grid}, and lacks {missing}, such as {where(first)}: list every voxel")
    stated = Stated(
        axes=axes[::-1],
        spacing=spacing,
        units=tuple(unit or next((x for x in units if x), "") for unit in units) or None,
        directions=None,
        rotations=None,
        unused=(),
    )
    return Stored(labels[numbers.argsort()].reshape(shape[::-1]), stated)


def _lines(coordinates: Floats) -> tuple[Floats, Ints]:
    """The distinct coordinates, but for rounding errors, and the place of each among them."""
    values, places = np.unique(coordinates, return_inverse=True)
    gaps = np.diff(values / 2)
    is_new = np.append(True, gaps > 1e-3 * gaps.max(initial=0))
    return values[is_new], (np.cumsum(is_new) - 1)[places]


def _last_digit(lines: Floats) -> float:
    """The value of the last decimal that these coordinates were printed with."""
    return next((10.0**-n for n in range(9) if all(round(x, n) == x for x in lines.tolist())), 0.0)
