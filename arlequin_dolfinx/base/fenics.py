"""The one door to DOLFINx, and the cache of compiled forms.

The community wheel finds libmpi only if mpi4py is imported first, which `ranks` does.
"""

import fcntl
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from .ranks import ALONE, Comm, agreed

# isort: split
import dolfinx

__all__ = ["compile_form", "dolfinx"]


def compile_form(form: Any, comm: Comm, **arguments: Any) -> Any:
    """`dolfinx.fem.form`, safe against other processes that compile, or were killed doing so."""
    options = {"cache_dir": _cache_folder()}
    with agreed(comm):
        if comm.rank == 0:
            _fill_cache(form, options)
    return dolfinx.fem.form(form, jit_options=options, jit_comm=comm, **arguments)


def _fill_cache(form: Any, options: dict[str, Path]) -> None:
    # FFCx takes a source file without its ".cached" mark to mean that someone is compiling it.
    # The system frees our lock when its holder dies, so under it such a file is a leftover.
    with (options["cache_dir"] / "lock").open("a") as lock:
        with suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.flock(lock, fcntl.LOCK_EX)
            for source in options["cache_dir"].glob("*.c"):
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()
        dolfinx.jit.ffcx_jit(
            ALONE,
            form,
            form_compiler_options={"scalar_type": dolfinx.default_scalar_type},
            jit_options=options,
        )


@cache
def _cache_folder() -> Path:
    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder /= "arlequin-dolfinx"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    # A folder of its own: compiled code is never loaded from a place that others can write to.
    return Path(tempfile.mkdtemp(prefix="arlequin-dolfinx-"))
