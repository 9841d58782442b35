"""The record of `compare`."""

from dataclasses import dataclass
from typing import Any

from .report import Report
from .result import SCHEMA, Bounds, Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Report):
    """The attributes are the keys of `compare.json`. Each table is by the name of a method."""

    schema: int = SCHEMA
    auto: str  # the method that `auto` picks
    reason: str  # and why
    bounds: Bounds
    results: dict[str, Result]
    seconds: dict[str, float]
    refused: dict[str, str]  # why a method does not apply
    failed: dict[str, str]  # why a method gave no result
    converged: bool  # whether every method that applies gave a converged result
    warnings: list[str]
    case: dict[str, Any]
    versions: dict[str, str]
