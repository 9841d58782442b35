"""The tables that only a stiffness has."""

from typing import Any

import numpy as np

from ..layout import Block, Table
from ..numbers import percent, rounded
from ..result import Result
from ..tensors import shown

_CONSTANTS = {"young": ("Young's modulus", "E"), "shear": ("Shear modulus", "G")}


def voigt(result: Result) -> Table:
    tensor, total = (shown(x, result.tensor) for x in (result.tensor, result.uncertainty.total))
    order = ["xx", "yy", "xy"] if len(tensor) == 3 else ["xx", "yy", "zz", "yz", "xz", "xy"]
    plane = f", plane {result.case['medium'].get('plane') or 'strain'}" * (len(tensor) == 3)
    columns = {name: list(map(rounded, tensor[i], total[i])) for i, name in enumerate(order)}
    return {f"Stiffness (Voigt{plane})": order, **columns}


def constants(result: Result) -> list[Block]:
    """With as many digits as the least certain entry of the diagonal has."""
    assert result.engineering is not None
    k, total = (
        shown(x, result.tensor).diagonal() for x in (result.tensor, result.uncertainty.total)
    )
    found, share = result.engineering, (total[k > 0] / k[k > 0]).max(initial=0)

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
    blocks: list[Block] = [{title: x + [""] * (height - len(x)) for title, x in columns.items()}]
    if (alpha := result.expansion) is not None:
        size, axes = np.nan_to_num(abs(alpha)).max(), list("xyz"[: len(alpha)])
        alpha = np.where(abs(alpha) < 1e-6 * size, 0, alpha)
        written = [[rounded(x, share * size) for x in row] for row in alpha]
        blocks.append({"Thermal expansion": axes, **dict(zip(axes, written, strict=True))})
    if len(k) == 3 and result.case["medium"].get("plane") != "stress":
        blocks.append(["In plane strain the values along the axes are with no strain along z."])
    return blocks
