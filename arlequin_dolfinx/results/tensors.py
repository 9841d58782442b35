"""What tables and pictures both say about a tensor."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats
from .result import Bounds, Interval, Result

NOISE = 3e-7  # of the diagonal: what single precision leaves


@dataclass(frozen=True)
class Principal:
    values: Floats  # (d,), the largest first
    axes: Floats  # (d, d): one unit vector in each row
    spreads: Floats | None  # (d,): half-widths of the values


def is_solid(case: dict[str, Any]) -> bool:
    return case.get("physics") == "elasticity"


def entries(size: int, case: dict[str, Any], *, every: bool = False) -> dict[str, tuple[int, int]]:
    """By name, the diagonal first: K_xx, K_yy, K_xy in 2D. Of a stiffness, the orthotropic ones."""
    symbol, names, coupled = "K", "xyz", size
    if is_solid(case):
        symbol, names, coupled = ("C", "126", 2) if size == 3 else ("C", "123456", 3)
    pairs = [(i, i) for i in range(size)] + list(
        itertools.combinations(range(size if every else coupled), 2)
    )
    return {f"{symbol}_{names[i]}{names[j]}": (i, j) for i, j in pairs}


def typeset(entry: str) -> str:
    return "${}_{{{}}}$".format(*entry.split("_"))


def shown(matrix: Floats | None, tensor: Floats) -> Floats:
    """The matrix with NaN if it is None, symmetric where only one of a pair of entries is known,
    and with 0 for what is rounding noise beside the diagonal of `tensor`."""
    if matrix is None:
        return np.full(tensor.shape, np.nan)
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    root = np.sqrt(np.abs(np.diag(tensor)))
    root = np.where(np.isnan(root), root[0], root)
    return np.where(np.abs(matrix) <= NOISE * np.outer(root, root), 0.0, matrix)


def spans_of(result: Result) -> tuple[Floats, Floats]:
    """The ends of its interval, as `shown`. A file that was stored without has only its total."""
    tensor, total = (shown(x, result.tensor) for x in (result.tensor, result.uncertainty.total))
    if result.interval is None:
        return tensor - total, tensor + total
    return shown(result.interval.lower, tensor), shown(result.interval.upper, tensor)


def columns_of(result: Result) -> dict[str, object]:
    """Its row in a CSV file, with every digit."""
    size, total = len(result.tensor), result.uncertainty.total
    row: dict[str, object] = {"method": method_name(result.method, result.case)}
    known = entries(size, result.case, every=True)
    row |= {name: np.fmax(result.tensor[at], result.tensor.T[at]) for name, at in known.items()}
    row |= {f"total{name[1:]}": None if total is None else total[at] for name, at in known.items()}
    return row | {"converged": result.converged, "warnings": " ".join(result.warnings)}


def principal(tensor: Floats, total: Floats | None) -> Principal | None:
    """None unless every entry is known. Along v, entries within ± U move vᵀKv by |v|ᵀU|v|."""
    if not np.isfinite(tensor).all():
        return None
    values, vectors = np.linalg.eigh(shown(tensor, tensor))
    values, axes = values[::-1], vectors.T[::-1]
    axes = axes * np.sign([axis[np.abs(axis) > 1e-3][0] for axis in axes])[:, None]
    if total is None:
        return Principal(values, axes, None)
    half_widths = np.nan_to_num(shown(total, tensor))
    return Principal(values, axes, np.einsum("ai,ij,aj->a", abs(axes), half_widths, abs(axes)))


def method_name(method: str, case: dict[str, Any]) -> str:
    """The method with its variant, as in `arlequin (weighted)` or `periodic (filtered)`."""
    if method == "arlequin":
        return f"arlequin ({case['coupling']['operator']})"
    filtered = method != "interface" and case["classical"]["filter"]
    return f"{method} (filtered)" if filtered else method


def named_bounds(bounds: Bounds, case: dict[str, Any]) -> dict[str, Interval]:
    """Those that apply."""
    means = "Reuss, Voigt" if is_solid(case) else "Wiener"
    named = {means: bounds.wiener, "Hashin-Shtrikman": bounds.hashin_shtrikman}
    return {name: interval for name, interval in named.items() if interval is not None}
