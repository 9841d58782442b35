"""Estimate the direction of fibres by the structure tensor.

The structure tensor is the local mean of ∇f ∇fᵀ, where f is the smoothed picture. f is constant
along a fibre, so the fibre's direction is the eigenvector of the smallest eigenvalue.
"""

from itertools import combinations_with_replacement

import numpy as np

from ...base.arrays import Floats, Mask, slabs

SMOOTHING = 1.0  # the standard deviation that smooths the picture, in a voxel's longest edge
NEARBY = 1.25  # the standard deviation of the local mean, in fibre radii
LEAST_NEARBY = 2.5  # its least value in voxels, which averages out the staircase
AFAR = 1e-4  # the weight of the global mean, which decides far from any interface


def fibre_directions(inside: Mask, spacing: Floats, *, wraps: bool) -> Floats:
    """Return a unit vector for each voxel that is `inside`, in the shape (voxels, d)."""
    from scipy.ndimage import gaussian_filter

    d, cells = inside.ndim, spacing.max() / spacing  # the longest edge, in voxels per axis
    picture, slopes = inside.astype(np.float32), []
    for order, scale in zip(np.eye(d, dtype=int), cells, strict=True):
        slope = gaussian_filter(
            picture, SMOOTHING * cells, order, mode="wrap" if wraps else "nearest"
        )
        slopes.append(slope * np.float32(scale))
    del picture
    # A fibre of radius r has the volume r S / 2, and a stripe of half-width r has r S.
    surface = np.sqrt(sum(x**2 for x in slopes)).sum(dtype=float)
    nearby = max(NEARBY * (d - 1) * np.count_nonzero(inside) / surface, LEAST_NEARBY) * cells
    for axis, margin in enumerate(np.ceil(2 * SMOOTHING * cells).astype(int) * (not wraps)):
        # Discard the gradient near the faces, where it depends on the filter's padding.
        for slope in slopes if 0 < 4 * margin <= inside.shape[axis] else ():
            rows = np.moveaxis(slope, axis, 0)
            rows[:margin] = rows[-margin:] = 0
    tensor = {}
    for i, j in combinations_with_replacement(range(d), 2):
        product = slopes[i] * slopes[j]
        mean = _mean_nearby(product, nearby, wraps)[inside] + AFAR * product.mean()
        tensor[i, j] = tensor[j, i] = mean
    del slopes
    found = np.empty((len(mean), d))
    for at in slabs(mean.shape, 2**14):
        found[at] = _least_axis(
            np.array([[tensor[i, j][at] for j in range(d)] for i in range(d)])
        ).T
    return found


def _mean_nearby(values: Floats, deviations: Floats, wraps: bool) -> Floats:
    """Approximate a Gaussian filter by three box filters, at a cost independent of its width."""
    from scipy.ndimage import uniform_filter

    widths = 2 * np.round(np.minimum(deviations, values.shape) - 0.4).astype(int) + 1
    for _ in range(3):
        values = uniform_filter(values, widths, mode="wrap" if wraps else "reflect")
    return values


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
