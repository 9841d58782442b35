"""Where compiled forms and kernels are kept."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from functools import cache
from pathlib import Path


@cache
def cache_folder() -> Path:
    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder /= "arlequin-dolfinx"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    # A folder of its own: compiled code is never loaded from a place that others can write to.
    return Path(tempfile.mkdtemp(prefix="arlequin-dolfinx-"))


@contextmanager
def locked_cache() -> Iterator[bool]:
    """Keep other processes out, and tell whether that worked. The lock dies with its holder."""
    cache_folder().mkdir(parents=True, exist_ok=True)
    with (cache_folder() / "lock").open("a") as lock:
        held = False
        with suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.flock(lock, fcntl.LOCK_EX)
            held = True
        yield held


@contextmanager
def away_from_settings() -> Iterator[None]:
    """For a library that obeys a file in the working folder, which may be a stranger's."""
    with chdir(cache_folder()):
        yield
