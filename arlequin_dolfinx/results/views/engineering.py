"""The tables of a solid's engineering constants and of its thermal expansion."""

from typing import Any

import numpy as np

from ..layout import Table
from ..numbers import percent, rounded
from ..result import Result
from ..tensors import shown

_CONSTANTS = {"young": ("Young's modulus", "E"), "shear": ("Shear modulus", "G")}


def constants_table(result: Result) -> Table:
    """With as many digits as the least certain entry of the diagonal has."""
    assert result.engineering is not None
    found, share = result.engineering, _relative_uncertainty(result)

    def cells(values: dict[str, Any], prefix: str = "") -> list[str]:
        return [
            f"{prefix}{name} = {rounded(x, x and share * abs(x))}" for name, x in values.items()
        ]

    columns = {
        title: cells(found[key], f"{letter}_") for key, (title, letter) in _CONSTANTS.items()
    }
    columns["Poisson's ratio"] = cells(found["poisson"], "nu_")
    *nearest, _ = cells(found["isotropic"])
    distance = round(found["isotropic"]["distance"] or 0, 6)
    columns["Nearest isotropic"] = [*nearest, f"distance = {percent(distance, 1)}"]
    height = max(map(len, columns.values()))
    return {title: x + [""] * (height - len(x)) for title, x in columns.items()}


def expansion_table(result: Result) -> Table:
    if (alpha := result.expansion) is None:
        return {}
    size, axes = np.nan_to_num(abs(alpha)).max(), list("xyz"[: len(alpha)])
    alpha = np.where(abs(alpha) < 1e-6 * size, 0, alpha)
    written = [[rounded(x, _relative_uncertainty(result) * size) for x in row] for row in alpha]
    return {"Thermal expansion": axes, **dict(zip(axes, written, strict=True))}


def _relative_uncertainty(result: Result) -> float:
    """The largest relative half-width on the diagonal of the stiffness."""
    k, total = (
        shown(x, result.tensor).diagonal() for x in (result.tensor, result.uncertainty.total)
    )
    return (total[k > 0] / k[k > 0]).max(initial=0)
