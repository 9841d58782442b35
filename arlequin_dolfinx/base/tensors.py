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
