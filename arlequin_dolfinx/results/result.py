"""The record that users get, and its stored form."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from .fields import Fields
from .report import Attributes, Report

SCHEMA = 1


@dataclass(frozen=True)
class Uncertainty(Attributes):
    """Half-widths (d × d) meant to hold 95 times in 100; None where not estimated."""

    mesh: Floats | None
    size: Floats | None
    sampling: Floats | None
    total: Floats | None


@dataclass(frozen=True)
class Interval(Attributes):
    """Two d × d tensors between which the effective one lies."""

    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Apparent(Attributes):
    """The tensor of this very sample, and its 95% half-widths, which have no `size` part."""

    tensor: Floats
    uncertainty: Floats | None


@dataclass(frozen=True)
class Bounds(Attributes):
    wiener: Interval | None
    hashin_shtrikman: Interval | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Report):
    """The attributes are the keys of `result.json`, with NaN for a null entry of a matrix."""

    schema: int = SCHEMA
    tensor: Floats
    primal: Floats | None
    dual: Floats | None
    uncertainty: Uncertainty
    interval: Interval | None = None  # the tensor ± total, within what is possible
    apparent: Apparent | None = None  # of one sample under the default
    accuracy: dict[str, Any] | None = None  # "wanted", "reached", "limited_by"
    # "young", "shear", "poisson", "isotropic", and the "uncertainty" of each
    engineering: dict[str, Any] | None = None
    expansion: Floats | None = None  # thermal, d × d
    expansion_uncertainty: Floats | None = None
    bounds: Bounds
    method: str
    reason: str  # why this method, in a sentence
    # "name", "solver", "threads", "reason", "memory"; None if it was stored without
    engine: dict[str, Any] | None = None
    converged: bool
    iterations: int  # of the fit, on the side that needed most; 0 for a cell problem
    linear_iterations: int  # the most that one iterative solve took; 0 for a direct solver
    history: dict[str, list[dict[str, Any]]]  # for each side, {"tensor", "misfit"} at each step
    fractions: dict[str, float]  # of the volume, for each named phase
    pores: dict[str, Any] | None  # with k = 0: "spans", "fraction", "tortuosity"
    ensemble: dict[str, Any] | None  # "draws", "reused", "control_variates", "running"
    warnings: list[str]
    case: dict[str, Any]
    versions: dict[str, str]
    timings: dict[str, float]  # seconds
    fields: Fields | None = None

    _unstored = ("fields",)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Result":
        """Read a `result.json` back."""
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["schema"] != SCHEMA:
                raise ValueError(f"its schema is {stored['schema']}, and this release has {SCHEMA}")
            bounds = {name: _interval(pair) for name, pair in stored["bounds"].items()}
            return cls(
                **stored
                | _matrices({name: stored[name] for name in ("tensor", "primal", "dual")})
                | _matrices({x: stored.get(x) for x in ("expansion", "expansion_uncertainty")})
                | {"apparent": (own := stored.get("apparent")) and Apparent(**_matrices(own))}
                | {"uncertainty": Uncertainty(**_matrices(stored["uncertainty"]))}
                | {"bounds": Bounds(**bounds), "interval": _interval(stored.get("interval"))}
            )
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"Cannot read {path} as a result: {error}") from error


def _interval(pair: dict[str, Any] | None) -> Interval | None:
    return None if pair is None else Interval(**_matrices(pair))


def _matrices(rows: dict[str, Any]) -> dict[str, Any]:
    return {key: None if m is None else np.array(m, dtype=float) for key, m in rows.items()}
