"""Periodic elasticity on pixels or voxels with B-bar elements: dense, and with none of our code."""

from itertools import product

import numpy as np

PAIRS = {2: [(0, 0), (1, 1), (0, 1)], 3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]}


def isotropic(young, poisson):
    """Voigt's 6 × 6 matrix."""
    shear = young / (2 + 2 * poisson)
    c = np.diag([2 * shear] * 3 + [shear] * 3)
    c[:3, :3] += 2 * shear * poisson / (1 - 2 * poisson)
    return c


def random_stiffness(size, seed=0):
    roots = np.random.default_rng(seed).normal(size=(size, size)) + 4 * np.eye(size)
    return roots @ roots.T


def _strains(point, corners):
    """B at a point of the unit cell: (strains, corners × components)."""
    d = len(point)
    factors = np.where(corners, point, 1 - point)
    slopes = (2 * corners - 1) * factors.prod(axis=1, keepdims=True) / factors
    b = np.zeros((len(PAIRS[d]), len(corners), d))
    for row, (i, j) in zip(b, PAIRS[d], strict=True):
        row[:, i], row[:, j] = slopes[:, j], slopes[:, i]
    return b.reshape(len(b), -1)


def periodic(picture, stiffness, expansion=None):
    """Voigt's matrix, and the strain of the free cell under the phases' own strains."""
    labels = picture[..., ::-1, :].T
    d, m = labels.ndim, len(PAIRS[labels.ndim])
    corners = np.array(list(product((0, 1), repeat=d)))
    points = 0.5 + (corners - 0.5) / np.sqrt(3)
    b = np.array([_strains(x, corners) for x in points])
    b[:, :d] += (b.mean(axis=0) - b)[:, :d].sum(axis=1, keepdims=True) / d
    b = np.concatenate([b, np.tile(np.eye(m), (len(b), 1, 1))], axis=2)  # and the mean strain
    size = d * labels.size + m
    matrix, load = np.zeros((size, size)), np.zeros(size)
    for cell in np.ndindex(labels.shape):
        nodes = np.ravel_multi_index((corners + cell).T, labels.shape, mode="wrap")
        at, c = (
            np.r_[(d * nodes[:, None] + range(d)).ravel(), size - m : size],
            stiffness[labels[cell]],
        )
        np.add.at(matrix, np.ix_(at, at), (b.mT @ c @ b).mean(axis=0))
        if expansion is not None:
            np.add.at(load, at, b.mean(axis=0).T @ c @ expansion[labels[cell]])
    inverse = np.linalg.pinv(matrix, 1e-11, hermitian=True)
    return np.linalg.inv(inverse[-m:, -m:]) / labels.size, (inverse @ load)[-m:]
