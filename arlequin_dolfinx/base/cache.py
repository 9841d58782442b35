"""Where compiled forms and kernels are kept."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from functools import cache
from pathlib import Path

from .progress import NEWS


@cache
def cache_folder() -> Path:
    """Return the user's cache folder, or a temporary one if that cannot be written."""
    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder /= "arlequin-dolfinx"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    # Use a private folder: compiled code must not be loaded from where others can write.
    return Path(tempfile.mkdtemp(prefix="arlequin-dolfinx-"))


@contextmanager
def locked_cache(name: str = "lock") -> Iterator[bool]:
    """Take the cache's lock of this name, and yield whether it was obtained.

    The system releases the lock if its holder is killed.
    """
    cache_folder().mkdir(parents=True, exist_ok=True)
    with (cache_folder() / name).open("a") as lock:
        held = False
        with suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.flock(lock, fcntl.LOCK_EX)
            held = True
        yield held


@contextmanager
def away_from_settings() -> Iterator[None]:
    """Leave the working folder, so that a library cannot read untrusted settings from it."""
    with chdir(cache_folder()):
        yield


@cache
def announce_compiling(what: str, seconds: int) -> None:
    """Tell the user, once, why this run is slower than the next will be."""
    NEWS.info("Compiling %s, which takes about %d s. Later runs reuse them.", what, seconds)
