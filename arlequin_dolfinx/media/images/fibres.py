"""Estimate the direction of fibres that may touch and cross.

A fibre's surface normals are perpendicular to it. So its direction is the eigenvector of the least
eigenvalue of the structure tensor, which is the local mean of ∇f ∇fᵀ for the smoothed picture f.
A mean over a fixed window would blend fibres that touch. Here it stays within one fibre:

1. The phase is divided into the cross-sections of its medial axis. Each gets the structure tensor
   of its own surface, and a first direction from the gradient of the depth, which is radial.
2. The tensors are averaged along the chord in that direction, and over neighbouring sections, as
   far as their directions agree.
3. At a crossing a section holds parts of two fibres, and its direction is that of neither. So a
   section takes over a neighbour's tensor if that direction has the longer chord. Then step 2 is
   repeated.

The longest chord alone would not do: in a ply of touching fibres it is as long across them.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import csr_array

from ...base.arrays import Floats, Ints, Mask, slabs
from ...base.memory import require_memory
from .medial_axis import MedialAxis, depth_map, medial_axis

SMOOTHING = 1.0  # the standard deviation that smooths the picture, in a voxel's longest edge
DEPTH_WEIGHT = 1e-3  # of the depth's tensor, which decides where a section has no surface
SAME_FIBRE = np.radians(15)  # the angle at which two directions agree by 1 / e
CHORD = np.linspace(-8, 8, 11)  # where a chord is sampled, in radii from its middle
SWEEPS = 6  # how often step 2 averages over the neighbours, before and after the chord
ROUNDS = 2  # of step 3, each of which carries a direction one section further into a crossing
SHORTEST = 0.3  # the least chord of a fibre, as a share of the sampled one: about 2.5 diameters
FAINTEST = 0.03  # the least gap between the eigenvalues, as a share of that in a free fibre
BYTES = 400.0  # that a section needs at the peak


def fibre_directions(inside: Mask, spacing: Floats, *, wraps: bool) -> tuple[Floats, float]:
    """Estimate the direction of the fibres in a picture.

    Parameters
    ----------
    inside : array of bool
        The voxels of the fibres. There must be some, and some others.
    spacing : array
        The edge lengths of a voxel.
    wraps : bool
        Whether the picture is periodic.

    Returns
    -------
    directions : array
        A unit vector for each voxel that is `inside`, in the shape (voxels, d).
    undetermined : float
        The share of those voxels where the shape singles out no direction, as in a ball or a plate.
    """
    cells = spacing.max() / spacing
    depth = depth_map(inside, cells, wraps=wraps)
    axis = medial_axis(inside, depth, cells, wraps=wraps)
    require_memory(BYTES * len(axis.radii), "finding the fibres' directions")
    own = _structure_tensors(depth, axis, smoothing=0.5, margin=0)
    del depth
    n = _least_axes(own)
    own *= DEPTH_WEIGHT
    # Near the faces the picture's gradient depends on the filter's padding.
    own += _structure_tensors(inside, axis, SMOOTHING, margin=0 if wraps else 2 * SMOOTHING)
    tensors, n = _averaged(own, n, axis)
    for _ in range(ROUNDS):
        losers, winners = _outdone(n, axis)
        own[losers], n[losers] = tensors[winners], n[winners]
        tensors, n = _averaged(own, n, axis)  # Averaging the averages would straighten a curve.
    return n[axis.sections[inside]], _undetermined(tensors, n, axis)


def _undetermined(tensors: Floats, n: Floats, axis: MedialAxis) -> float:
    """Return the share of the voxels in grains, whose chords are short, or in plates and lumps.

    In those no surface tells the two least eigenvalues apart.
    """
    least, second = np.linalg.eigvalsh(tensors)[:, :2].T
    # A smoothed step has ∫|∇f|² = 1 / (2 √π σ). Half of that lies inside, and a free fibre has the
    # surface 1 / r per unit of volume for each axis across it.
    free = 1 / (4 * np.sqrt(np.pi) * SMOOTHING * axis.radii)
    is_faint = second - least < FAINTEST * free
    is_short = _chord_lengths(n, n, axis) < SHORTEST
    return float(np.average(is_faint | is_short, weights=axis.sizes))


def _structure_tensors(f: Floats, axis: MedialAxis, smoothing: float, margin: float) -> Floats:
    """Return each section's mean of ∇f ∇fᵀ, with 0 within `margin` of the picture's faces."""
    d, counted = f.ndim, axis.sections >= 0
    for i, width in enumerate(np.ceil(margin * axis.cells).astype(int)):
        if 0 < 4 * width <= f.shape[i]:
            rows = np.moveaxis(counted, i, 0)
            rows[:width] = rows[-width:] = False
    options = {"mode": "wrap" if axis.wraps else "nearest", "output": np.float32}
    slopes = [
        gaussian_filter(f, smoothing * axis.cells, order, **options)[counted] * np.float32(scale)
        for order, scale in zip(np.eye(d, dtype=int), axis.cells, strict=True)
    ]
    sections, found = axis.sections[counted], np.empty((len(axis.radii), d, d), np.float32)
    for i, j in combinations_with_replacement(range(d), 2):
        sums = np.bincount(sections, slopes[i] * slopes[j], len(found))
        found[:, i, j] = found[:, j, i] = sums / axis.sizes
    return found


def _averaged(tensors: Floats, n: Floats, axis: MedialAxis) -> tuple[Floats, Floats]:
    """Average the tensors within each fibre, and return them with their directions."""
    along, around = _normalized(_along_chords(n, axis)), _normalized(_neighbours(n, axis))
    means = tensors.reshape(len(n), -1)
    # The neighbours come first, or the chord's few samples would miss the steps of a staircase.
    for weights in [around] * SWEEPS + [along] + [around] * SWEEPS:
        means = weights @ means
    tensors = means.reshape(tensors.shape)
    return tensors, _least_axes(tensors)


def _normalized(weights: csr_array) -> csr_array:
    """Scale each row, in place, to the sum 1."""
    weights.data /= weights.sum(axis=1).repeat(np.diff(weights.indptr))
    return weights


def _outdone(n: Floats, axis: MedialAxis) -> tuple[Ints, Ints]:
    """Return the sections where a neighbour's direction has the longer chord, and that neighbour.

    A rival counts as far as its direction differs, and only the most promising one is tried.
    """
    lengths, weights = _chord_lengths(n, n, axis), _neighbours(n, axis)
    promise, starts = lengths[weights.indices] * (1 - weights.data), weights.indptr[:-1]
    highest = np.maximum.reduceat(promise, starts)
    best = np.flatnonzero(promise == highest.repeat(np.diff(weights.indptr)))
    best = best[np.searchsorted(best, starts)]  # the first in each row
    rivals = weights.indices[best]
    loses = _chord_lengths(n[rivals], n, axis) * (1 - weights.data[best]) > lengths
    return np.flatnonzero(loses), rivals[loses]


def _chords(along: Floats, n: Floats, axis: MedialAxis) -> tuple[Ints, Floats]:
    """Sample a line through each point. Return the sections met, and their agreement with the line.

    The agreement is 0 outside the fibres, and NaN outside the picture.
    """
    sections = np.empty((len(n), len(CHORD)), axis.sections.dtype)
    weights = np.empty(sections.shape, np.float32)
    for at in slabs((len(n),), 2**13):
        radius = (along[at] * axis.radii[at, None] * axis.cells).T.copy()
        for i, distance in enumerate(CHORD):
            voxels = axis.points[:, at] + np.rint(distance * radius).astype(int)
            met, is_seen = axis.sections_at(voxels)
            sections[at, i] = np.maximum(met, 0)
            weight = (met >= 0) * _agreement(along[at], n.take(met, 0))
            weights[at, i] = np.where(is_seen, weight, np.nan)
    return sections, weights


def _chord_lengths(along: Floats, n: Floats, axis: MedialAxis) -> Floats:
    """Return the share of each line, within the picture, that runs along a fibre."""
    return np.nanmean(_chords(along, n, axis)[1], axis=1)


def _along_chords(n: Floats, axis: MedialAxis) -> csr_array:
    """Return the matrix of the sections on each one's chord, weighted by their agreement."""
    sections, weights = _chords(n, n, axis)
    # Equal weights on both sides give a curved fibre its tangent, and not a secant.
    weights = np.where(np.isnan(weights), 0, np.fmin(weights, weights[:, ::-1]))
    starts = np.arange(0, sections.size + 1, len(CHORD)).astype(
        np.min_scalar_type(-1 - sections.size)
    )
    return csr_array((weights.ravel(), sections.ravel(), starts), axis.touching.shape)


def _neighbours(n: Floats, axis: MedialAxis) -> csr_array:
    """Return the matrix of the sections that touch, weighted by their agreement."""
    others, starts = axis.touching.indices, axis.touching.indptr
    weights, counts = np.empty(len(others), np.float32), np.diff(starts)
    for at in slabs((len(n),), 2**12):
        pairs = slice(starts[at.start], starts[at.stop])
        weights[pairs] = _agreement(n[at].repeat(counts[at], 0), n.take(others[pairs], 0))
    return csr_array((weights, others, starts), axis.touching.shape)


def _agreement(n: Floats, m: Floats) -> Floats:
    """Return 1 for parallel unit vectors, and less the greater the angle between them."""
    cosines = sum(n[:, i] * m[:, i] for i in range(n.shape[1]))
    return np.exp((np.square(cosines) - 1) / float(np.sin(SAME_FIBRE) ** 2))


def _least_axes(tensors: Floats) -> Floats:
    """Return the eigenvector of the least eigenvalue of tensors in the shape (n, d, d)."""
    found = np.empty(tensors.shape[:2], np.float32)
    for at in slabs(found.shape[:1], 2**13):
        found[at] = _least_axis(np.ascontiguousarray(np.moveaxis(tensors[at], 0, -1))).T
    return found


def _least_axis(tensor: Floats) -> Floats:
    """Return the eigenvector of the least eigenvalue of tensors in the shape (d, d, n).

    It is the dominant eigenvector of the adjugate, which repeated squaring isolates.
    """
    d = len(tensor)
    eye = np.eye(d)[..., None]
    tensor = tensor / (np.trace(tensor).astype(float) + 1e-300) + 1e-6 * eye
    if d == 2:
        power = np.trace(tensor) * eye - tensor
    else:
        power = np.array([np.cross(tensor[i - 2], tensor[i - 1], axis=0) for i in range(3)])
    for _ in range(5):
        power = np.einsum("ijn,jkn->ikn", power, power)
        power /= np.trace(power)
    longest = power.diagonal().argmax(axis=1)
    axis = power[:, longest, np.arange(len(longest))]
    return axis / np.sqrt((axis**2).sum(axis=0))
