"""Writing into the user's folder: whole files or none, and never over a file of theirs."""

import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import InputError

# Stands near the start of every picture, field file and array file.
MARK = "written by arlequin-dolfinx"


def claim(folder: Path, names: Iterable[str]) -> None:
    """Create the folder, and make sure that these files can be written there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot write to the folder {folder}: {cause}.") from error
    for name in names:
        path = folder / name
        if os.path.lexists(path) and not _is_ours(path):
            raise InputError(
                f"{path} exists and was not written by this program. "
                "Move it, or choose another folder for the results."
            )


def clear(folder: Path, names: Iterable[str]) -> None:
    """Remove an earlier run's files, so that none can pass for the new run's."""
    claim(folder, names)
    for name in names:
        (folder / name).unlink(missing_ok=True)


@contextmanager
def whole(path: Path) -> Iterator[BinaryIO]:
    """A file that gets its name only once it is complete."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        partial.unlink(missing_ok=True)


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            if path.suffix != ".json":
                return MARK.encode() in file.read(1024)
            stored = json.load(file)
    except (OSError, ValueError):
        return False
    return isinstance(stored, dict) and {"schema", "bounds", "case", "versions"} <= stored.keys()
