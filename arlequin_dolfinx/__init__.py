"""The effective conductivity, tortuosity, stiffness or permeability of a material.

These names are the whole public interface. They load on first use, so importing is instant.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api.batch import batch
    from .api.compare import compare
    from .api.homogenize import homogenize
    from .api.local_map import local_map
    from .api.permeability import permeability
    from .api.size_study import size_study
    from .api.sweep import sweep
    from .api.tortuosity import tortuosity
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
    "batch",
    "compare",
    "homogenize",
    "local_map",
    "permeability",
    "size_study",
    "sweep",
    "tortuosity",
]

# Each function has a file of its name in `api`.
_HOMES = {
    "Fields": "results.fields",
    "FineMesh": "methods.arlequin.fine_model",
    "FineModel": "methods.arlequin.fine_model",
    "InputError": "base.errors",
    "Result": "results.result",
    "SolveError": "base.errors",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f".{_HOMES.get(name, f'api.{name}')}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
