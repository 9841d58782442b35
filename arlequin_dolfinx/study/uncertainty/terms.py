"""An error as a stack of terms: symmetric matrices (terms, loads, loads) that are independent.

Their root sum of squares is the 95% half-width of each entry. Since they keep the correlations
between the entries, they also give the half-width of any function of the tensor.
"""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats
from ...base.tensors import stretched, times


def half_widths(terms: Floats) -> Floats:
    return np.hypot.reduce(abs(terms), axis=0, initial=0)


def rms(values: Floats) -> Floats:
    """The root mean square over the first axis."""
    return half_widths(values) / np.sqrt(len(values))


def within(bound: Floats) -> Floats:
    """The terms of an error E of which only −bound ≤ E ≤ bound is known, as quadratic forms."""
    size = len(bound)
    basis = np.zeros((size * (size + 1) // 2, size, size))
    for unit, i, j in zip(basis, *np.triu_indices(size), strict=True):
        unit[i, j] = unit[j, i] = 1 if i == j else np.sqrt(0.5)
    return times(bound, basis)


def relative(shares: Floats | None, tensor: Floats) -> Floats | None:
    """The one term of an error that moves the whole tensor, by these shares of its diagonal."""
    return None if shares is None else stretched(tensor, shares)[None]


def propagated(function: Callable[[Floats], Floats], tensor: Floats, terms: Floats) -> Floats:
    """The half-widths of a function of the tensor, to first order."""
    step, value = 1e-5, function(tensor)
    changes = [(function(tensor + step * term) - value) / step for term in terms]
    return half_widths(np.array([0 * value, *changes]))
