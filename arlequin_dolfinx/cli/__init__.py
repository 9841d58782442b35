"""The `arlequin` command: arguments in, text and an exit status out."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from .ending import conclude
from .streams import keep_stdout_for_python, tolerate_any_encoding


def main(args: Sequence[str] | None = None) -> int:
    """Run the command on `args`, by default those of the process, and return its exit status."""
    if args is None:
        # Garbage collection during the imports, and again at exit, would take 0.4 s.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        args = sys.argv[1:]
        del sys.argv[1:]  # Otherwise PETSc would read them as its own options.
        if "--json" in args:
            keep_stdout_for_python()
    # BLAS reads these when NumPy loads. Its threads would compete with the MPI ranks.
    for library in ("OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # FFCx imports Numba if it can, which is slow and of no use here. So Numba is hidden until the
    # voxel engine needs it.
    sys.modules.setdefault("numba", None)  # type: ignore[arg-type]
    tolerate_any_encoding()

    def run() -> int:
        from .commands import arlequin

        with arlequin.make_context("arlequin", list(args)) as context:
            arlequin.invoke(context)
        return 0

    try:
        return conclude(run)
    finally:
        if sys.modules.get("numba", sys) is None:
            del sys.modules["numba"]
