"""From the tensor of the voxels to that of the smooth shape which they sample.

The error of a picture with the voxel size h is proportional to h, as it lies in a layer of that
thickness along the interfaces. So the shape is drawn on a finer grid, and Richardson's
extrapolation to h = 0 follows. Smoothing cannot restore a cusp, a neck or a gap that is narrower
than a voxel. A second extrapolation, from pictures at half the resolution, errs there in other
ways, and the uncertainty grows where the two disagree.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...base.tensors import geometric_mean, log_ratio, matrix_function, power, quotient, ratio
from ...media.smoothing import CELLS
from .. import constants
from ..formulations.mean import Tensors
from .richardson import Extrapolation, Refined, at_least_mean, half_gap, pooled


@dataclass(frozen=True)
class ToShape:
    """The shape's tensor is K times exp(correction), where K is the sample's on its own mesh."""

    correction: Floats
    error: Floats  # its 95% half-width, as a positive matrix in log K
    has_thin_features: bool = False


def from_pictures(
    tensors: Tensors,
    pair: Refined,
    mesh: Extrapolation,
    pictures: Floats,
    voxels: int,
    *,
    has_singular_cusps: bool,
) -> ToShape:
    """For a sample whose study as cubes has given `pair` and `mesh`.

    `voxels` counts those of the sample, or of one period if it repeats itself.
    `pictures` is (pieces, pictures, formulations, loads, loads). It holds the tensors of the same
    pieces with one cell a voxel: as they are, smoothed, and coarsened in every way.
    """
    # The mesh error of the sample with the cells of the pieces, over that with its own.
    coarser = mesh.rate**-pair.halvings
    plain, smoothed, *coarsened = pictures.swapaxes(0, 1)

    def change(new: Floats) -> Floats:
        return _of_sample(tensors, pair, plain, new, coarser)

    by_smoothing = change(smoothed) / (1 - _rate(plain, smoothed))
    by_coarsening = -np.array([*map(change, coarsened)])
    # A sample whose voxels are refined has come part of the way.
    correction = by_smoothing - change(pair.tensors[:, 0]) - (coarser - 1) * mesh.correction
    of_steps = correction - mesh.correction
    size, scatter = at_least_mean(of_steps), by_coarsening - by_coarsening.mean(axis=0)

    variance = constants.SMOOTHING_ERROR**2 * size @ size
    # Where the grid happens to lie changes the volumes, to first order in the contrast, and the
    # width of each neck. The coarser pictures show the second, unless the sample is symmetric.
    variance += constants.VOLUME_ERROR**2 * size / voxels
    variance += (scatter @ scatter).mean(axis=0) * min(pair.voxels / voxels, 1)
    apart = _disagreement(by_smoothing - by_coarsening.mean(axis=0), of_steps)
    apart *= constants.CUSP_ERROR if has_singular_cusps else 1
    variance += apart**2 * np.eye(len(size))
    return ToShape(correction, power(variance, 0.5))


def from_true_shape(pictures: Floats) -> ToShape:
    """From the tensors of a `TrueShape`'s pictures: (3, formulations, loads, loads)."""
    own, fine, finest = (geometric_mean(x[0], x[-1]) for x in pictures)
    last = log_ratio(finest, fine)
    return ToShape(log_ratio(finest, own) + last, at_least_mean(last))


def _rate(plain: Floats, smoothed: Floats) -> float:
    """The error of the smoothed pictures over that of the plain ones.

    It is the ratio of their voxel sizes, or less if the duality gap has closed faster: a contact
    at a corner, once it is drawn as a neck or a gap, does not change again.
    """
    before, after = (
        sum(np.linalg.norm(log_ratio(x[0], x[-1])) for x in pieces) for pieces in (plain, smoothed)
    )
    return min(float(quotient(after, before * (plain.shape[1] - 1), default=1)), 1 / CELLS)


def _of_sample(tensors: Tensors, pair: Refined, old: Floats, new: Floats, coarser: float) -> Floats:
    """The change of the sample's log K, if its pieces go from the old tensors to the new."""
    changes = np.array([[*map(_relative_change, *piece)] for piece in zip(new, old, strict=True)])
    if pair.is_whole:
        return changes[0].mean(axis=0)
    weighted = pooled(tensors, pair, changes).mean(axis=1)
    if old.shape[1] == 1:
        return np.tensordot(pair.scales, weighted, 1)
    # The duality gap comes from the same fields along the same interfaces, so it gives the scale.
    gaps = np.array([[matrix_function(abs, log_ratio(*both)) / 2] for both in old])
    inverse = power(pooled(tensors, pair, gaps).sum(axis=(0, 1)), -0.5)
    root, most = power(coarser * half_gap(tensors), 0.5), constants.MOST_GAPS
    in_gaps = inverse @ weighted.sum(axis=0) @ inverse
    return root @ matrix_function(lambda x: x.clip(-most, most), in_gaps) @ root


def _disagreement(apart: Floats, of_steps: Floats) -> float:
    """Between the two extrapolations, in the mean over the modes, beyond what any scan shows."""
    difference, usual = (np.trace(x) / len(x) for x in (apart, constants.UNSEEN * of_steps))
    return float(abs(difference - np.clip(difference, min(usual, 0), max(usual, 0))))


def _relative_change(new: Floats, old: Floats) -> Floats:
    """Their `log_ratio` to second order, but bounded, since a new picture may carry nothing."""
    carries = ratio(old, old)
    return carries @ matrix_function(lambda x: 2 * (x - 1) / (x + 1), ratio(new, old)) @ carries
