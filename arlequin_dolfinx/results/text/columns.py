"""The columns that one result has in a CSV file."""

from typing import Any

import numpy as np

from ...base.arrays import Floats
from ..result import Result
from ..tensors import method_name
from ..views import view_of


def columns_of(result: Result, **more: object) -> dict[str, object]:
    """The result's row, with every digit. The columns `more` go before the apparent tensor's."""
    view, apparent = view_of(result.case), result.apparent
    entries = view.entries(len(result.tensor), every=True)

    def columns(prefix: str, matrix: Floats | None) -> dict[str, object]:
        """A column for each pair of symmetric entries, of which only one may be known."""
        return {
            prefix + name.removeprefix(view.symbol): (
                None if matrix is None else np.fmax(matrix[at], matrix.T[at])
            )
            for name, at in entries.items()
        }

    return {
        "method": method_name(result.method, result.case),
        **columns(view.symbol, result.tensor),
        **columns("total", result.uncertainty.total),
        "converged": result.converged,
        "warnings": " ".join(result.warnings),
        **more,
        **columns("apparent", None if apparent is None else apparent.tensor),
        **columns("apparent_uncertainty", None if apparent is None else apparent.uncertainty),
        **view.columns(result),
    }


def path_of(case: dict[str, Any]) -> str:
    """The input's path, or its paths joined by semicolons; empty if it came from no file."""
    path = case["medium"].get("path") or ""
    return path if isinstance(path, str) else "; ".join(path)
