"""The effective conductivity of a heterogeneous material, with its uncertainty.

These names are the whole public interface. They load on first use, so importing is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import homogenize
    from .comparison import compare
    from .errors import InputError, SolveError
    from .fields import Fields
    from .fine_model import FineMesh, FineModel
    from .mapping import local_map
    from .result import Result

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
    "Fields": "fields",
    "FineMesh": "fine_model",
    "FineModel": "fine_model",
    "InputError": "errors",
    "Result": "result",
    "SolveError": "errors",
    "compare": "comparison",
    "homogenize": "api",
    "local_map": "mapping",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
