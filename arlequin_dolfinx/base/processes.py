"""Run a reader in a subprocess, since a damaged file can crash a compiled library."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

# With these environment variables, a library that is linked to MPI would try to join the ranks.
_OF_THE_LAUNCHER = ("PMI_", "PMIX_", "OMPI_")


def run_python(
    *arguments: str | Path, given: bytes = b"", folder: Path | None = None
) -> tuple[bytes, str]:
    """Run Python in a subprocess, and return its standard output and its standard error.

    It finds the same libraries as this process, but none in the working folder.
    """
    places = [Path(x).absolute() for x in sys.path if Path(x).absolute() != Path.cwd()]
    path = os.pathsep.join(map(str, [*places, Path(__file__).parents[2]]))
    kept = {k: v for k, v in os.environ.items() if not k.startswith(_OF_THE_LAUNCHER)}
    done = subprocess.run(
        [sys.executable, "-P", *arguments],
        cwd=folder,
        env=kept | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
        input=given,
        capture_output=True,
        check=False,
    )
    messages = done.stderr.decode(errors="replace")
    if done.returncode:
        last = messages.strip().rpartition("\n")[2] or f"status {done.returncode}"
        raise ChildProcessError(f"its reader broke down, or ran out of memory ({last})")
    return done.stdout, messages


def apart[R](function: Callable[..., R], *arguments: Any) -> tuple[R, str]:
    """Call a module-level function in a subprocess. Return its result and all that it printed."""
    output, messages = run_python("-m", __name__, given=pickle.dumps((function, arguments)))
    result = pickle.loads(output)
    if isinstance(result, Exception):
        raise result
    return result, messages


def _serve() -> None:
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            result = function(*arguments)
        except Exception as error:
            result = error
        pickle.dump(result, output)


if __name__ == "__main__":
    _serve()
