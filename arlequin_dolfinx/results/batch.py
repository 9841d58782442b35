"""The record of `batch`."""

from dataclasses import dataclass
from typing import Any

from ..base.files import MARK
from .report import Report
from .result import SCHEMA


@dataclass(frozen=True, kw_only=True, repr=False)
class Batch(Report):
    """The attributes are the JSON keys."""

    schema: int = SCHEMA
    about: str = MARK
    # For each input: its "path", its "result" or else its "error", and whether it was "reused".
    rows: list[dict[str, Any]]
    status: int  # the command's: 2 if an input was bad, 1 if a computation failed, and else 0
    warnings: list[str]
