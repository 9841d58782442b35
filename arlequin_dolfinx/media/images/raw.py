"""Read raw bytes without a header, plain or compressed with gzip."""

import gzip
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from ..containers import require_room
from ..stated import NOTHING
from .lazy import contiguous
from .stored import Stored


def read_raw(path: Path, shape: tuple[int, ...] | None, dtype: str, offset: int) -> Stored:
    """Read voxels of the `shape` (x, y, z), with x running fastest, after `offset` bytes."""
    held = path.stat().st_size
    if shape is None:
        raise InputError(
            f"the {held} raw bytes of {path} need a shape in the order x, y, z, and a type if it "
            "is not uint8, as in --set medium.shape=200x100x50 --set medium.dtype=uint16"
        )
    stored = np.dtype("uint8" if dtype == "bool" else dtype)
    needed = math.prod(shape) * stored.itemsize
    with path.open("rb") as file:
        zipped = file.read(3) == b"\x1f\x8b\x08" and (path.suffix == ".gz" or held < needed)
    if zipped:
        require_room(shape, stored, str(path))
        with gzip.open(path) as unpacked:
            unpacked.seek(offset)
            content = unpacked.read(needed)
            unpacked.read(needed)  # Read on, to measure any excess up to the same length.
            held = unpacked.tell()
    if held != offset + needed:
        extra = held - needed
        header = f". If {extra} are a header, give --offset {extra}" * (0 < extra < needed)
        raise InputError(
            f"{path} has {held} bytes, but {' × '.join(map(str, shape))} voxels of {dtype} take "
            f"{needed}{f' after the offset of {offset}' * (offset > 0)}: check medium.shape and "
            f"medium.dtype{header}"
        )

    def stored_as(shape: tuple[int, ...], skipped: int = 0) -> Any:
        """The voxels that follow the first `skipped` ones, in this shape."""
        if zipped:
            found: Any = np.frombuffer(content, stored)[skipped:][: math.prod(shape)].reshape(shape)
        else:
            found = contiguous(path, offset + skipped * stored.itemsize, shape, stored)
        return found.astype(bool) if dtype == "bool" else found

    count = min(math.prod(shape), 2**20)
    middle = np.asarray(stored_as((1, count), (math.prod(shape) - count) // 2))[0]
    return Stored(stored_as(shape[::-1]), NOTHING, reversal_notes(middle, shape))


def reversal_notes(run: NDArray[Any], shape: tuple[int, ...]) -> tuple[str, ...]:
    """Warn if a run of voxels suggests that the shape was given in reverse.

    Their number cannot reveal that. But neighbouring rows are alike only if their length is right.
    """
    given, reverse = (np.count_nonzero(run[n:] != run[:-n]) for n in (shape[0], shape[-1]))
    note = (
        "the rows line up better with medium.shape reversed: its order is x, y, z, "
        "the reverse of a NumPy shape"
    )
    return (note,) if reverse < 0.6 * given else ()
