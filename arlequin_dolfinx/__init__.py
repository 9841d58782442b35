"""The effective conductivity or stiffness of a heterogeneous material, with its uncertainty.

These names are the whole public interface. They load on first use, so importing is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api.compare import compare
    from .api.homogenize import homogenize
    from .api.local_map import local_map
    from .base.errors import InputError, SolveError
    from .methods.arlequin.fine_model import FineMesh, FineModel
    from .results.fields import Fields
    from .results.result import Result

__all__ = [
    "Fields",
    "FineMesh",
    "FineModel",
    "InputError",
    "Result",
    "SolveError",
    "compare",
    "homogenize",
    "local_map",
]

_HOMES = {
    "Fields": "results.fields",
    "FineMesh": "methods.arlequin.fine_model",
    "FineModel": "methods.arlequin.fine_model",
    "InputError": "base.errors",
    "Result": "results.result",
    "SolveError": "base.errors",
    "compare": "api.compare",
    "homogenize": "api.homogenize",
    "local_map": "api.local_map",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
