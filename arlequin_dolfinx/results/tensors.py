"""A result's tensor and its interval, prepared for tables and pictures."""

from typing import Any

import numpy as np

from ..base.arrays import Floats
from .result import Result

NOISE = 3e-7  # the rounding error of single precision, relative to the diagonal


def typeset(entry: str) -> str:
    """The name of an entry, such as K_xx, in Matplotlib's mathematical text."""
    return "${}_{{{}}}$".format(*entry.split("_"))


def shown(matrix: Floats | None, tensor: Floats) -> Floats:
    """The matrix as it is displayed, which is all NaN if it is None.

    An unknown entry is taken from its transpose. An entry that is only rounding noise, compared
    with the diagonal of `tensor`, becomes 0.
    """
    if matrix is None:
        return np.full(tensor.shape, np.nan)
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    root = np.sqrt(np.abs(np.diag(tensor)))
    root = np.where(np.isnan(root), root[0], root)
    return np.where(np.abs(matrix) <= NOISE * np.outer(root, root), 0.0, matrix)


def interval_of(result: Result) -> tuple[Floats, Floats]:
    """The lower and upper ends of the tensor's interval, as they are displayed.

    A result that was stored without an interval gets the tensor ± its total uncertainty.
    """
    tensor, total = (shown(x, result.tensor) for x in (result.tensor, result.uncertainty.total))
    if result.interval is None:
        return tensor - total, tensor + total
    return shown(result.interval.lower, tensor), shown(result.interval.upper, tensor)


def half_widths_along(directions: Floats, half_widths: Floats) -> Floats:
    """The half-width |v|ᵀU|v| of vᵀKv for each row v, if the entries of K are known within ± U."""
    return np.einsum("ni,ij,nj->n", abs(directions), half_widths, abs(directions))


def method_name(method: str, case: dict[str, Any]) -> str:
    """The method with its variant, as in `arlequin (weighted)` or `periodic (filtered)`."""
    if method == "arlequin":
        return f"arlequin ({case['coupling']['operator']})"
    filtered = method != "interface" and case["classical"]["filter"]
    return f"{method} (filtered)" if filtered else method
