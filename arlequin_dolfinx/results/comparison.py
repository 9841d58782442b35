"""The record of `compare`."""

import json
from dataclasses import dataclass
from typing import Any

from .result import SCHEMA, Bounds, Result, plain


@dataclass(frozen=True, kw_only=True)
class Comparison:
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

    def to_json(self) -> str:
        results = {name: json.loads(result.to_json()) for name, result in self.results.items()}
        return json.dumps(plain(vars(self) | {"results": results}), indent=2, allow_nan=False)
