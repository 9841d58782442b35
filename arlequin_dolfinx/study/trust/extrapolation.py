"""Where between the two sides the tensor of an infinitely fine mesh lies.

The log of the sides' mean is taken to be linear in their gap, log(primal / dual), and is followed
to a gap of 0. The limit then keeps one place in the gap on every mesh. That place depends on the
kind of medium, and little on the piece of it, so a few small blocks can find it for a large sample.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...base.arrays import Floats, ramp
from ...base.tensors import stretched, symmetric

# All are shares of the gap. docs/accuracy.md has the measurements behind them.
CURVATURE = 0.05  # the error of the straight line, where halving h halves the gap
LEAST_ERROR = 0.04
OF_BLOCKS = 0.05  # by which blocks between plates differ from the sample, however many they are
TYPICAL = 0.3  # blocks with less than this much of the sample's gap have missed its cause


@dataclass(frozen=True)
class Placement:
    """For each axis, in shares of the gap."""

    offset: Floats  # from the sides' geometric mean, towards the primal
    error: Floats  # its 95% half-width
    closing: float  # the ratio of the gap at h / 2 to that at h
    axes: Floats  # as columns: the sample's, or the principal ones of slanted layers

    def on_the_finer_mesh(self) -> Self:
        """The limit is no surer there, so its error is a greater share of that gap."""
        return replace(self, error=np.minimum(self.error / max(self.closing, 0.1), 1))

    def placed(self, tensors: dict[str, Floats]) -> dict[str, Floats]:
        own = along(self.axes, tensors)
        moved = stretched(own["tensor"], np.exp(self.offset * gap(own)))
        return {**tensors, "tensor": symmetric(self.axes @ moved @ self.axes.T)}


def along(axes: Floats, tensors: dict[str, Floats]) -> dict[str, Floats]:
    return {name: axes.T @ tensor @ axes for name, tensor in tensors.items()}


def gap(tensors: dict[str, Floats]) -> Floats:
    """0 along an axis that is blocked."""
    return _log(tensors["primal"].diagonal(), tensors["dual"].diagonal())


def place(
    coarse: Floats, fine: Floats, actual: dict[str, Floats], axes: Floats, doubt: Floats | float = 0
) -> Placement:
    """From tensors at h and at h / 2, as (blocks, sides, loads, loads), for the `actual` ones.

    `doubt` is an error that the blocks cannot show.
    """
    coarse, fine = ((axes.T @ x @ axes).diagonal(0, -2, -1) for x in (coarse, fine))
    weights = coarse[:, 1] * (fine.min(axis=1) > 0) * (coarse.min(axis=1) > 0)
    # A block's worth is its dual, so one that is nearly blocked counts as one that is blocked.
    weights = weights / np.where(weights.any(axis=0), weights.sum(axis=0), 1)
    before, after = (weights * _log(x[:, 0], x[:, 1]) for x in (coarse, fine))
    rise = weights * (_log(fine[:, 0], coarse[:, 0]) + _log(fine[:, 1], coarse[:, 1])) / 2
    closed = (before - after).sum(axis=0)
    is_seen = closed > 1e-9
    closed = np.where(is_seen, closed, np.inf)
    offset, closing = rise.sum(axis=0) / closed, after.sum(axis=0).clip(0) / (closed + after.sum(0))
    error = np.maximum(CURVATURE * closing / (1 - closing), LEAST_ERROR)
    if (blocks := len(coarse)) > 1:
        misfits = ((rise - offset * (before - after)) / closed)[:, is_seen]
        counts = 1 / np.maximum((weights**2).sum(axis=0), 1 / blocks)
        spread = np.sqrt((misfits**2).sum() / max(is_seen.sum(), 1) * blocks / (blocks - 1))
        missed = ramp(before.sum(axis=0) / (abs(gap(along(axes, actual))) + 1e-12), TYPICAL, 0)
        error = np.hypot(np.hypot(error, OF_BLOCKS), 2.3 * spread + 0.1 * ramp(counts, 2, 1))
        error += missed / 2
    error = np.where(is_seen, np.hypot(error, doubt), 0.5)
    # An offset that is lost in its error would only add noise, and much of it in a wide gap.
    offset = offset.clip(-0.5, 0.5) * offset**2 / (offset**2 + (error / 4) ** 2)
    offset *= ramp(error, 0.5, 0.25)
    return Placement(offset, np.minimum(error, 0.5 + abs(offset)), float(closing.max()), axes)


def _log(a: Floats, b: Floats) -> Floats:
    both = (a > 0) & (b > 0)
    return np.log(np.where(both, a, 1)) - np.log(np.where(both, b, 1))
