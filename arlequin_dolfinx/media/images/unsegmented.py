"""Tell a grey scan from a picture of labels, and say what to do with it."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...base.arrays import Floats
from ...base.distributed import GlobalArray, value_range
from ...case.solid import Phase
from ..material import FEW_VALUES
from ..phases import MAX_LISTED, Found, completed
from .grey.patches import patch_boxes, patches
from .labels import MAX_LEVELS, count_levels
from .picture import Picture

LEAST_VOXELS = 256  # A smaller picture says too little.
RESTLESS = 0.5  # of the runs of three voxels that are not uniform, the share that changes twice
ALIKE = 0.85  # the difference between unequal neighbours, over that between any unequal voxels
SELDOM = 1 / 3  # the share of neighbours that differ, in grains three voxels wide
LEAP = 3  # levels, by which the numbers of most neighbouring grains differ


def is_unsegmented(picture: Picture, found: Sequence[Found], table: Mapping[str, Phase]) -> bool:
    """Whether it has many labels without a value, or greys that only `*` covers. Collective."""
    full = completed(table, found)
    if sum(phase.key_in(full) is None for phase in found) > MAX_LISTED:
        return True
    return len(full) - len(table) > FEW_VALUES and _is_grey(picture.values)


def are_grains(picture: Picture, found: Sequence[Found]) -> bool:
    """Whether its many labels number grains: they change seldom, and by leaps. Collective.

    The greys of a scan change at most voxels, or else from one level to the next.
    """
    if len(found) <= MAX_LISTED:
        return False
    first, second = _steps(patches(picture.values, patch_boxes(picture.values)))
    leaps = abs(first[first != 0])
    if not 0 < len(leaps) < SELDOM * len(first) or _is_restless(first, second):
        return False
    low, high = value_range(picture.values)
    return bool(np.median(leaps) > LEAP * (float(high) - float(low)) / len(found))


def is_clean(values: GlobalArray) -> bool:
    """Whether a picture is segmented already: it has few levels, and no blur. Collective."""
    counted = count_levels(values)
    return counted is not None and len(counted[0]) <= FEW_VALUES and not _is_grey(values)


def unsegmented(picture: Picture, n_levels: int) -> str:
    """What to say of a picture with too many levels for each to be a phase; 0 if uncounted."""
    many = n_levels or f"over {MAX_LEVELS}"
    low, high = value_range(picture.values)
    grey = not picture.coloured and picture.palette is None
    levels = f"{many} levels, from {low:g} to {high:g}" if grey else f"{many} colours"
    return (
        f"looks unsegmented: it has {levels}. Cut it into phases with --threshold otsu, otsu:N or "
        "VALUE (medium.threshold). For a continuous conductivity, give its levels a k with "
        '--grey-map, or set medium.phases = "values" if they are k itself'
    )


def _is_grey(values: GlobalArray) -> bool:
    """Greys change at each voxel, by little. Numbered grains change seldom, or by any amount."""
    if values.size < LEAST_VOXELS:
        return False
    blocks = patches(values, patch_boxes(values))
    first, second = _steps(blocks)
    if not _is_restless(first, second):
        return False
    apart = np.diff(np.random.default_rng(0).permutation(blocks.ravel()))
    return bool(abs(first[first != 0]).mean() < ALIKE * abs(apart[apart != 0]).mean())


def _steps(blocks: Floats) -> tuple[Floats, Floats]:
    """The two differences in each run of three voxels."""
    steps = [np.diff(np.moveaxis(blocks, axis, 0), axis=0) for axis in range(1, blocks.ndim)]
    first = np.concatenate([x[:-1].ravel() for x in steps])
    return first, np.concatenate([x[1:].ravel() for x in steps])


def _is_restless(first: Floats, second: Floats) -> bool:
    twice, changing = np.count_nonzero(first * second), np.count_nonzero(abs(first) + abs(second))
    return bool(twice > RESTLESS * changing)
