"""What several test modules need: the shared files, and real runs of the command."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is not here")
    return path


def command(*args, ranks=1):
    """The words that start this Python, under the mpiexec that belongs to it."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    launcher = [mpiexec, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, args)]


def environment():
    """Without the variables that MPI sets in a process that has started it."""
    return {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMI_", "PMIX_"))}


def python(*args, ranks=1, cwd=None):
    return subprocess.run(
        command(*args, ranks=ranks),
        cwd=cwd,
        env=environment(),
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )


def run(*args, ranks=1, cwd=None):
    return python("-m", "arlequin_dolfinx", *args, ranks=ranks, cwd=cwd)
