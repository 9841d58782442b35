"""The one door to DOLFINx.

The community wheel finds libmpi only if mpi4py is imported first, which `ranks` does.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

from .cache import cache_folder, locked_cache
from .ranks import ALONE, Comm, agreed

# isort: split
import dolfinx

__all__ = ["compile_form", "dolfinx"]


def compile_form(form: Any, comm: Comm, **arguments: Any) -> Any:
    """`dolfinx.fem.form`, safe against other processes that compile, or were killed doing so."""
    options = {"cache_dir": cache_folder()}
    with agreed(comm):
        if comm.rank == 0:
            _fill_cache(form, options)
    return dolfinx.fem.form(form, jit_options=options, jit_comm=comm, **arguments)


def _fill_cache(form: Any, options: dict[str, Path]) -> None:
    # FFCx takes a source file without its ".cached" mark to mean that someone is compiling it.
    # Under our lock such a file is a leftover.
    with locked_cache() as alone:
        for source in options["cache_dir"].glob("*.c") if alone else ():
            if not source.with_suffix(".c.cached").exists():
                with suppress(OSError):
                    source.unlink()
        dolfinx.jit.ffcx_jit(
            ALONE,
            form,
            form_compiler_options={"scalar_type": dolfinx.default_scalar_type},
            jit_options=options,
        )
