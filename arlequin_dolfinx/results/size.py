"""The record of `size_study`."""

from dataclasses import dataclass
from typing import Any

from ..base.arrays import Floats
from ..base.files import MARK
from .report import Report
from .result import SCHEMA

HALF_WIDTH = 2.2  # deviations in the `size` of a result, as docs/accuracy.md measures it


@dataclass(frozen=True, kw_only=True, repr=False)
class SizeStudy(Report):
    """The attributes are the JSON keys. Arrays have a row for each side, with the diagonal."""

    schema: int = SCHEMA
    about: str = MARK
    sides: list[int]  # of the blocks, in voxels
    blocks: list[int]  # how many of each were solved
    mean: Floats
    deviation: Floats  # between the blocks; NaN for a single one
    needed: dict[str, int | None]  # the side at which `size` would be "5%" and "1%"
    dimension: int
    method: str
    warnings: list[str]
    case: dict[str, Any]
