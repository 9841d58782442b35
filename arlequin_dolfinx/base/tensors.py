"""Algebra of small symmetric tensors."""

from collections.abc import Callable
from typing import Any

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


def matrix_function(function: Callable[[Floats], Floats], tensor: Floats) -> Floats:
    """The tensor with the same eigenvectors, and this function of its eigenvalues."""
    values, vectors = np.linalg.eigh(tensor)
    return (vectors * function(values)) @ vectors.T


def power(tensor: Floats, exponent: float) -> Floats:
    """A power of a positive semidefinite tensor, taken on its range."""
    values, vectors = np.linalg.eigh(tensor)
    kept = values > 1e-15 * np.abs(values).max()
    return (vectors[:, kept] * values[kept] ** exponent) @ vectors[:, kept].T


def geometric_mean(a: Floats, b: Floats) -> Floats:
    """a^½ (a^-½ b a^-½)^½ a^½, the mean that commutes with inversion, and so with duality."""
    root, inverse_root = power(a, 0.5), power(a, -0.5)
    return symmetric(root @ power(inverse_root @ b @ inverse_root, 0.5) @ root)


def log_ratio(tensor: Floats, base: Floats) -> Floats:
    """log(base^-½ tensor base^-½), and 0 in a direction in which either tensor vanishes."""
    inverse_root = power(base, -0.5)
    ratio = inverse_root @ tensor @ inverse_root
    return matrix_function(lambda x: np.log(np.where(x > 1e-6, x, 1)), ratio)


def times(base: Floats, ratio: Floats) -> Floats:
    """base^½ ratio base^½, for one ratio or a stack. Rows of zeros in `base` stay exactly zero."""
    root, carries = power(base, 0.5), base.diagonal() > 0
    return symmetric(root @ ratio @ root) * np.outer(carries, carries)


def clipped(tensor: Floats, lower: Floats, upper: Floats) -> Floats:
    """The tensor if lower ≤ tensor ≤ upper as quadratic forms, and else a near one that is."""
    room = upper - lower
    if all(np.linalg.eigvalsh(x)[0] >= 0 for x in (tensor - lower, upper - tensor)):
        return tensor
    inverse_root, carries = power(room, -0.5), tensor.diagonal() > 0
    place = inverse_root @ (tensor - lower) @ inverse_root
    found = lower + times(room, matrix_function(lambda x: x.clip(0, 1), place))
    return found if lower.any() else found * np.outer(carries, carries)


def scaled(k: Floats, factor: Floats) -> Floats:
    """The scalars or tensors k, each times its own factor."""
    return k * factor.reshape(factor.shape + (1,) * (k.ndim - factor.ndim))


def quotient(a: Any, b: Any, default: float = 0.0) -> Floats:
    """a / b entry by entry, and `default` where b is not positive."""
    found = np.full(np.broadcast_shapes(np.shape(a), np.shape(b)), float(default))
    return np.divide(a, b, out=found, where=b > 0)


def relative_gap(a: Floats, b: Floats) -> float:
    """The largest difference between two diagonals, relative to their geometric mean."""
    mean = np.sqrt(abs(a.diagonal())) * np.sqrt(abs(b.diagonal()))
    return float(quotient(abs(a - b).diagonal(), mean).max())


def stretched(tensor: Floats, factors: Floats) -> Floats:
    """With each diagonal entry times its factor, and the same correlations."""
    return tensor * np.outer(np.sqrt(factors), np.sqrt(factors))


def correlations(tensor: Floats) -> Floats:
    """K_ij / √(K_ii K_jj), made positive semidefinite. An axis that does not conduct has none."""
    conducts = tensor.diagonal() > 0
    roots = np.sqrt(np.where(conducts, tensor.diagonal(), np.inf))
    found = tensor / roots / roots[:, None]
    np.fill_diagonal(found, 0)
    return np.eye(len(found)) + found / max(-np.linalg.eigvalsh(found)[0], 1)


def between(a: Floats, b: Floats, share: float) -> Floats:
    """From a (share 0) to b (1): geometrically on the diagonal, linearly in the correlations."""
    if share in (0, 1):
        return b if share else a
    diagonal = a.diagonal().clip(0) ** (1 - share) * b.diagonal().clip(0) ** share
    return stretched((1 - share) * correlations(a) + share * correlations(b), diagonal)
