"""The record of `local_map`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Mask
from .report import Report
from .result import SCHEMA


@dataclass(frozen=True, kw_only=True, repr=False)
class LocalMap(Report):
    """The attributes are the keys of the JSON form and of `map.npz`.

    `windows` stands for (rows, columns) or (pages, rows, columns): the arrays read as the picture
    does, from its top left corner. Components are in the order x, y, z, with y upwards.
    """

    schema: int = SCHEMA
    window: int  # pixels along each side
    step: int  # pixels between neighbours
    centres: Floats  # (*windows, d), in the unit of the pixel size
    tensor: Floats  # (*windows, d, d)
    uncertainty: Floats  # the total, NaN where not estimated: (*windows, d, d)
    method: NDArray[np.str_]  # (*windows)
    converged: Mask  # (*windows)
    warnings: list[str]
    case: dict[str, Any]
