"""Numba's kernels, cached beside the compiled forms."""

import pickle
import shutil
import sys
from collections.abc import Callable
from typing import Any

from ...base.cache import away_from_settings, cache_folder, locked_cache

if (
    sys.modules.get("numba", sys) is None
):  # The command hides it from libraries that do not need it.
    del sys.modules["numba"]
with away_from_settings():
    import numba

# The compiler may not reorder: it would turn a sum of differences into a difference of sums.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}


def inlined(function: Callable[..., Any]) -> Any:
    """For a part of a kernel. It must be in the kernel's file, whose date the cache goes by."""
    return numba.njit(function, inline="always", **_OPTIONS)


def helper(function: Callable[..., Any]) -> Any:
    """The same for a part that is used often: LLVM inlines it, which compiles far sooner."""
    return numba.njit(function, forceinline=True, **_OPTIONS)


def summation(function: Callable[..., Any]) -> Any:
    """For a part of a kernel that adds up an array, which only vectorizes if it is reordered."""
    options: dict[str, Any] = _OPTIONS | {"fastmath": {"contract", "reassoc", "nsz"}}
    return numba.njit(function, **options)


def kernel(function: Callable[..., Any]) -> Any:
    """Compiled for each set of argument types when it is first called with them."""
    # Numba would write into the package, which may be read-only. The setting is the user's too.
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
