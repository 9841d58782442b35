"""How Numba compiles the kernels, and the small functions that they share."""

import hashlib
import pickle
import shutil
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import numpy as np

from ...base.cache import announce_compiling, away_from_settings, cache_folder, locked_cache

# The command hides Numba from the libraries that do not need it.
if sys.modules.get("numba", sys) is None:
    del sys.modules["numba"]
with away_from_settings():
    import numba
    from numba.core import event
    from numba.cpython.unsafe import numbers
    from numba.extending import overload_method

# The compiler may not reorder: it would turn a sum of differences into a difference of sums.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
# Numba notices a change only in a kernel's own file. So this file's content names the cache.
_VERSION = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:12]
SECONDS = 10  # that one core takes to compile the kernels of a typical run

# Indices in loops are unsigned. A signed one could count from the end, and the test for that keeps
# the compiler from vectorizing. Their sums wrap around, so `-stride` steps backward.
type Index = Any
index: Any = np.uint64
signed: Any = np.int64
ONE = index(1)
trailing_zeros: Any = numbers.trailing_zeros


def helper(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel, which is inlined. It must be in the kernel's file, or in this."""
    return numba.njit(function, forceinline=True, **_OPTIONS)


def summation(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel that sums an array. It may be reordered, so that it vectorizes."""
    options: dict[str, Any] = _OPTIONS | {"fastmath": {"contract", "reassoc", "nsz"}}
    return numba.njit(function, **options)


def method(declaration: Callable[..., Any]) -> None:
    """Declare a method that a kernel may call on a `NamedTuple`. It is compiled for each class."""
    name = declaration.__name__
    options: dict[str, Any] = {"strict": False, "jit_options": _OPTIONS | {"forceinline": True}}

    @overload_method(numba.types.BaseNamedTuple, name, **options)
    @wraps(declaration)
    def _(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, name, None)


class _Notice(event.Listener):
    def on_start(self, event: Any) -> None:
        announce_compiling("the kernels of the voxel engine", SECONDS)

    def on_end(self, event: Any) -> None:
        pass


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a kernel, at its first call with each set of argument types, and cache it."""
    # By default Numba caches inside the package, which may be read-only. The setting is global, so
    # the user's value is restored.
    folder = cache_folder() / "kernels"
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder / _VERSION)  # type: ignore[attr-defined]
    try:
        dispatcher: Any = numba.njit(function, cache=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = theirs  # type: ignore[attr-defined]
    if not hasattr(dispatcher, "compile"):  # NUMBA_DISABLE_JIT is set.
        return dispatcher
    unguarded = dispatcher.compile

    def compile_alone(signature: Any) -> Any:
        # Two processes that add to Numba's index at once may give two signatures one file.
        with (
            locked_cache(f"{function.__module__.rpartition('.')[2]}.{function.__name__}.lock"),
            away_from_settings(),
            event.install_listener("numba:compile", _Notice()),
        ):
            try:
                return unguarded(signature)
            except (EOFError, pickle.UnpicklingError, OSError):  # A file of the cache is damaged.
                shutil.rmtree(folder, ignore_errors=True)
                return unguarded(signature)

    dispatcher.compile = compile_alone
    return dispatcher


@helper
def widened(short: Any) -> Any:
    """Convert from bfloat16, which is the upper half of a single-precision number."""
    return np.uint32(np.uint32(short) << np.uint32(16)).view(np.float32)
