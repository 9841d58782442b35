"""Numba's kernels, cached beside the compiled forms."""

import pickle
import shutil
import sys
from collections.abc import Callable
from typing import Any

from ...base.cache import away_from_settings, cache_folder, locked_cache

# The command hides Numba from the libraries that do not need it.
if sys.modules.get("numba", sys) is None:
    del sys.modules["numba"]
with away_from_settings():
    import numba

# The compiler may not reorder: it would turn a sum of differences into a difference of sums.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel, which Numba inlines.

    It must be in the kernel's file, since the cache is checked against that file's date alone.
    """
    return numba.njit(function, inline="always", **_OPTIONS)


def helper(function: Callable[..., Any]) -> Any:
    """As `inlined`, for a part with many calls. LLVM inlines it, which compiles much faster."""
    return numba.njit(function, forceinline=True, **_OPTIONS)


def summation(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel that sums an array. It may be reordered, so that it vectorizes."""
    options: dict[str, Any] = _OPTIONS | {"fastmath": {"contract", "reassoc", "nsz"}}
    return numba.njit(function, **options)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a kernel, at its first call with each set of argument types, and cache it."""
    # By default Numba caches inside the package, which may be read-only. The setting is global, so
    # the user's value is restored.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder() / "kernels")  # type: ignore[attr-defined]
    try:
        dispatcher: Any = numba.njit(function, cache=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = theirs  # type: ignore[attr-defined]
    if not hasattr(dispatcher, "compile"):  # NUMBA_DISABLE_JIT is set.
        return dispatcher
    unguarded = dispatcher.compile

    def compile_alone(signature: Any) -> Any:
        # Two processes that add to Numba's index at once may give two signatures one file.
        with locked_cache(), away_from_settings():
            try:
                return unguarded(signature)
            except (EOFError, pickle.UnpicklingError, OSError):  # A file of the cache is damaged.
                shutil.rmtree(cache_folder() / "kernels", ignore_errors=True)
                return unguarded(signature)

    dispatcher.compile = compile_alone
    return dispatcher
