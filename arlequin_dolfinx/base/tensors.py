"""Algebra of small symmetric tensors."""

import numpy as np

from .arrays import Floats


def symmetric(tensor: Floats) -> Floats:
    return (tensor + np.swapaxes(tensor, -1, -2)) / 2


def as_tensor(k: object, dimension: int) -> Floats:
    """A number, a diagonal or a matrix, as a d × d matrix."""
    value = np.asarray(k, dtype=float)
    return value if value.ndim == 2 else value * np.eye(dimension)


def is_positive_definite(tensor: Floats) -> bool:
    return bool(np.isfinite(tensor).all() and np.linalg.eigvalsh(tensor)[0] > 0)


def power(tensor: Floats, exponent: float) -> Floats:
    """A power of a positive semidefinite tensor, taken on its range."""
    values, vectors = np.linalg.eigh(tensor)
    kept = values > 1e-15 * np.abs(values).max()
    return (vectors[:, kept] * values[kept] ** exponent) @ vectors[:, kept].T


def geometric_mean(a: Floats, b: Floats) -> Floats:
    """a^½ (a^-½ b a^-½)^½ a^½, the mean that commutes with inversion, and so with duality."""
    root, inverse_root = power(a, 0.5), power(a, -0.5)
    return symmetric(root @ power(inverse_root @ b @ inverse_root, 0.5) @ root)


def scaled(k: Floats, factor: Floats) -> Floats:
    """The scalars or tensors k, each times its own factor."""
    return k * factor.reshape(factor.shape + (1,) * (k.ndim - factor.ndim))


def relative_gap(a: Floats, b: Floats) -> float:
    """The largest difference between two diagonals, relative to their geometric mean."""
    mean = np.sqrt(abs(a.diagonal())) * np.sqrt(abs(b.diagonal()))
    return float((abs(a - b).diagonal() / np.where(mean > 0, mean, np.inf)).max())


def stretched(tensor: Floats, factors: Floats) -> Floats:
    """With each diagonal entry times its factor, and the same correlations."""
    return tensor * np.sqrt(np.outer(factors, factors))


def correlations(tensor: Floats) -> Floats:
    """K_ij / √(K_ii K_jj), made positive semidefinite. An axis that does not conduct has none."""
    conducts = tensor.diagonal() > 0
    roots = np.sqrt(np.where(conducts, tensor.diagonal(), np.inf))
    found = tensor / roots / roots[:, None]
    np.fill_diagonal(found, 0)
    return np.eye(len(found)) + found / max(-np.linalg.eigvalsh(found)[0], 1)


def between(a: Floats, b: Floats, share: float | Floats) -> Floats:
    """From a to b: geometrically on the diagonal, and linearly in the correlations.

    Each axis may have a share of its own.
    """
    if (mean := np.mean(share)) in (0, 1):
        return b if mean else a
    diagonal = a.diagonal().clip(0) ** (1 - share) * b.diagonal().clip(0) ** share
    return stretched((1 - mean) * correlations(a) + mean * correlations(b), diagonal)
