"""Whether a picture samples a smooth shape, or is a shape that is made of voxels.

A slanted or curved interface becomes a staircase whose steps are one voxel high. The corners of
layers, squares, frames and bricks belong to no such step. A random checkerboard has steps, but its
voxels are independent, so there is no shape that they could sample.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..base.arrays import Ints, Mask, differs, pairs, ramp

CHANCE = (3, 5)  # in standard deviations: neighbours agree by chance, and they surely do not


def share_of_steps(pictures: Sequence[Ints]) -> float:
    """The share of the corners that belong to steps, in all slices of these pictures."""
    steps = corners = 0.0
    for axes in combinations(range(pictures[0].ndim), 2):
        stacks = [np.moveaxis(x, axes, (0, 1)) for x in pictures]
        in_steps, count = np.sum([_corners(x) for x in stacks], axis=0)
        correlation = np.sum([_correlation(x) for x in stacks], axis=0) / np.sqrt(len(stacks))
        steps, corners = steps + in_steps * ramp(correlation.max(), *CHANCE), corners + count
    return steps / max(corners, 1)


def thickness(pictures: Sequence[Ints]) -> float:
    """The lower quartile of the phases' mean chord lengths, in voxels, weighted by their areas."""
    chords, faces = [], []
    for x in pictures:
        sides = [side[differs(x, axis)] for axis in range(x.ndim) for side in pairs(x, axis)]
        own = np.bincount(np.concatenate(sides), minlength=x.max() + 1)
        chords += [*2 * x.ndim * np.bincount(x.ravel()) / own.clip(1)]
        faces += [*own]
    return float(np.quantile(chords, 0.25, weights=faces, method="inverted_cdf"))


def _corners(slices: Ints) -> tuple[int, int]:
    """The count of corners in steps, and of all corners. The first two axes span each slice."""
    a, b, c, d = slices[:-1, :-1], slices[:-1, 1:], slices[1:, :-1], slices[1:, 1:]
    # At each vertex of the grid: whether an interface leaves it in each of the four directions.
    up, down, left, right = a != b, c != d, a != c, b != d
    is_corner = (up != down) & (left != right)
    turns = is_corner | (up & down & left & right)
    in_step = _ends_of_steps(turns, down, left, right)
    in_step |= _ends_of_steps(*(x.swapaxes(0, 1) for x in (turns, right, up, down))).swapaxes(0, 1)
    return int((is_corner & in_step).sum()), int(is_corner.sum())


def _ends_of_steps(turns: Mask, onwards: Mask, left: Mask, right: Mask) -> Mask:
    """A step runs for one voxel along the first axis, and its two ends turn to opposite sides."""
    is_step = onwards[:-1] & turns[:-1] & turns[1:]
    is_step &= (left[:-1] & right[1:]) | (right[:-1] & left[1:])
    ends = np.zeros(turns.shape, bool)
    ends[:-1] = is_step
    ends[1:] |= is_step
    return ends


def _correlation(slices: Ints) -> list[float]:
    """How far neighbours agree beyond chance, in standard deviations, along edges and diagonals."""
    # Slices that repeat one another, as in an extruded picture, bring no new evidence.
    slices = np.unique(slices.reshape(*slices.shape[:2], -1), axis=2)
    by_chance = ((np.bincount(slices.ravel()) / slices.size) ** 2).sum()
    if by_chance == 1 or 1 in slices.shape[:2]:
        return [0.0] * 4
    a, b, c, d = slices[:-1, :-1], slices[:-1, 1:], slices[1:, :-1], slices[1:, 1:]
    agree = np.array([(x == y).mean() for x, y in ((a, b), (a, c), (a, d), (b, c))])
    return [*(agree - by_chance) / (1 - by_chance) * np.sqrt(a.size)]
