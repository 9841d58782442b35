"""From the tensor of the voxels to that of the smooth shape which they sample.

The error of a picture with the voxel size h is proportional to h, as it lies in a layer of that
thickness along the interfaces. So the shape is drawn on a finer grid, and Richardson's
extrapolation to h = 0 follows. Smoothing cannot restore a cusp, a neck or a gap that is narrower
than a voxel. A second extrapolation, from pictures at half the resolution, errs there in other
ways, and the distance between the two is the main part of the uncertainty.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...base.tensors import geometric_mean, log_ratio, matrix_function, power, ratio
from ...media.smoothing import CELLS
from .. import constants
from ..formulations.mean import Tensors
from .richardson import Extrapolation, Refined, at_least_mean, chance_of, half_gap, pooled


@dataclass(frozen=True)
class ToShape:
    """The shape's tensor is K times exp(correction), where K is the sample's on its own mesh."""

    correction: Floats
    error: Floats  # its 95% half-width, as a positive matrix in log K


def from_pictures(
    tensors: Tensors, pair: Refined, mesh: Extrapolation, pictures: Floats
) -> ToShape:
    """`pair` and `mesh` are the study of the voxels as cubes.

    `pictures` is (pieces, pictures, formulations, loads, loads). It holds the tensors of the same
    pieces with one cell a voxel: as they are, smoothed, and coarsened in every way.
    """
    count, formulations = len(pictures), pictures.shape[2]
    # The mesh error of the sample with the cells of the pieces, over that with its own.
    coarser = mesh.rate**-pair.halvings

    def change(new: Floats, old: Floats = pictures[:, 0], kept: Floats = np.ones(count)) -> Floats:
        """What the sample would gain, if its pieces went from the old tensors to the new."""
        each = np.array([[*map(_relative_change, *piece)] for piece in zip(new, old, strict=True)])
        if pair.is_whole:
            return each[0].mean(axis=0)
        weighted = pooled(tensors, pair, each, kept).mean(axis=1)
        if formulations == 1:
            return np.tensordot(pair.scales, weighted, 1)
        # The duality gap grows with the same fields along the same interfaces.
        gaps = np.array([[matrix_function(abs, log_ratio(*x)) / 2] for x in pictures[:, 0]])
        inverse = power(pooled(tensors, pair, gaps, kept).sum(axis=(0, 1)), -0.5)
        in_gaps = inverse @ weighted.sum(axis=0) @ inverse
        root = power(coarser * half_gap(tensors), 0.5)
        return (
            root
            @ matrix_function(lambda x: x.clip(-constants.MOST_GAPS, constants.MOST_GAPS), in_gaps)
            @ root
        )

    def smooth(kept: Floats) -> Floats:
        return change(pictures[:, 1], kept=kept) * CELLS / (CELLS - 1)

    found = smooth(np.ones(count))
    apart = np.array([found + change(x) for x in pictures.swapaxes(0, 1)[2:]])
    # A sample whose voxels are refined has come part of the way.
    correction = found - change(pair.tensors[:, 0]) - (coarser - 1) * mesh.correction
    size = at_least_mean(correction - mesh.correction)
    variance = (constants.SMOOTHING_ERROR * size) @ (constants.SMOOTHING_ERROR * size)
    variance += constants.COARSENING_ERROR**2 * (apart @ apart).mean(axis=0)
    variance += chance_of(smooth, count) ** 2 / len(found) * np.eye(len(found))
    DEBUG.append((size, apart, chance_of(smooth, count) / len(found) ** 0.5, pair.is_whole, half_gap(tensors) if formulations==2 else 0*size, found))
    return ToShape(correction, power(variance, 0.5))


DEBUG = []


def from_true_shape(pictures: Floats) -> ToShape:
    """`pictures` has the tensors of one part of a medium whose shape is known.

    It is (3, formulations, loads, loads): on the sample's own mesh, and on two finer grids of which
    the second has half the voxel size of the first.
    """
    own, fine, finest = (geometric_mean(x[0], x[-1]) for x in pictures)
    step = log_ratio(finest, fine)
    return ToShape(log_ratio(finest, own) + step, constants.SMOOTHING_ERROR * at_least_mean(step))


def _relative_change(new: Floats, old: Floats) -> Floats:
    """Their `log_ratio` to second order, but bounded, since a new picture may carry nothing."""
    carries = ratio(old, old)
    return carries @ matrix_function(lambda x: 2 * (x - 1) / (x + 1), ratio(new, old)) @ carries
