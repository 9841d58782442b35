"""The record of `sweep`."""

from dataclasses import dataclass
from typing import Any

from ..base.files import MARK
from .report import Report
from .result import SCHEMA, Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep(Report):
    """The attributes are the JSON keys."""

    schema: int = SCHEMA
    about: str = MARK
    label: str
    values: list[Any]
    results: list[Result]
    converged: bool
    warnings: list[str]
