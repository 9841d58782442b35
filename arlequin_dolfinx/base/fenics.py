"""The only module that imports DOLFINx.

The community wheel finds libmpi only if mpi4py is imported first, which `ranks` does.
"""

import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from .cache import announce_compiling, away_from_settings, cache_folder, locked_cache
from .ranks import ALONE, Comm, agreed

# isort: split
import dolfinx
import ffcx

__all__ = ["compile_form", "dolfinx"]

# Without a lock, an unfinished form younger than this many seconds may still be compiling.
COMPILING = 60

with away_from_settings():  # Each library reads its option files only at the first call.
    dolfinx.jit.get_options()
    ffcx.get_options()


def compile_form(form: Any, comm: Comm, **arguments: Any) -> Any:
    """Call `dolfinx.fem.form`, safely even if other processes compile or were killed doing so."""
    options = {"cache_dir": cache_folder()}
    with agreed(comm):
        if comm.rank == 0:
            _fill_cache(form, options)
    return dolfinx.fem.form(form, jit_options=options, jit_comm=comm, **arguments)


def _fill_cache(form: Any, options: dict[str, Path]) -> None:
    scalar = {"scalar_type": dolfinx.default_scalar_type}
    with locked_cache() as alone:
        _remove_forms(options["cache_dir"], older_than=0 if alone else COMPILING)
        if not any(options["cache_dir"].glob("libffcx_*")):
            announce_compiling("the finite element forms", 3)
        try:
            dolfinx.jit.ffcx_jit(ALONE, form, form_compiler_options=scalar, jit_options=options)
        except ImportError:  # A cached library is damaged, or was built on another machine.
            _remove_forms(options["cache_dir"], older_than=0, whole_ones=True)
            dolfinx.jit.ffcx_jit(ALONE, form, form_compiler_options=scalar, jit_options=options)


def _remove_forms(folder: Path, *, older_than: float, whole_ones: bool = False) -> None:
    """Delete the incomplete forms in the cache, or with `whole_ones` all forms.

    If one of a form's three files is missing, FFCx waits for it or fails.
    """
    forms = defaultdict(list)
    for file in folder.glob("libffcx_*"):
        forms[file.name.partition(".")[0]].append(file)
    for files in forms.values():
        with suppress(OSError):
            kinds = {x.suffix for x in files if x.suffix != ".so" or x.stat().st_size}
            is_whole = kinds >= {".c", ".cached", ".so"} and not whole_ones
            age = time.time() - max(x.stat().st_mtime for x in files)
            for file in () if is_whole or (older_than and age < older_than) else files:
                file.unlink()
