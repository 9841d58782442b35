"""The columns that one result has in a CSV file."""

from typing import Any

import numpy as np

from ..result import Result
from ..tensors import method_name
from ..views import view_of


def columns_of(result: Result) -> dict[str, object]:
    """The result's row, with every digit."""
    size, total = len(result.tensor), result.uncertainty.total
    row: dict[str, object] = {"method": method_name(result.method, result.case)}
    known = view_of(result.case).entries(size, every=True)
    row |= {name: np.fmax(result.tensor[at], result.tensor.T[at]) for name, at in known.items()}
    row |= {f"total{name[1:]}": None if total is None else total[at] for name, at in known.items()}
    return row | {"converged": result.converged, "warnings": " ".join(result.warnings)}


def path_of(case: dict[str, Any]) -> str:
    """The input's path, or its paths joined by semicolons; empty if it came from no file."""
    path = case["medium"].get("path") or ""
    return path if isinstance(path, str) else "; ".join(path)
