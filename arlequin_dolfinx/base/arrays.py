"""Names for the array types in annotations, large arrays in small pieces, and a ramp."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[Any]
type Ints = NDArray[Any]
type Mask = NDArray[Any]
type Named = dict[str, Floats]
type Sparse = Any  # SciPy's `csr_array`
# Points given as one array for each axis, which broadcast together. A grid then costs no memory.
type Points = tuple[Floats, ...]


def slabs(shape: tuple[int, ...], size: int = 2**18) -> Iterator[slice]:
    """Runs along the first axis with about this many entries, so that temporaries stay small."""
    step = max(size // max(math.prod(shape[1:]), 1), 1)
    return (slice(start, min(start + step, shape[0])) for start in range(0, shape[0], step))


def looked_up(table: NDArray[Any], labels: Ints) -> NDArray[Any]:
    """Return `table[labels]`, in half of NumPy's time or less."""
    if table.itemsize == labels.itemsize == table.ndim == 1 and len(table) <= 256:
        translated = bytearray(labels.size)
        np.frombuffer(translated, labels.dtype).reshape(labels.shape)[...] = labels
        translated = translated.translate(table.tobytes().ljust(256, b"\0"))
        return np.frombuffer(translated, table.dtype).reshape(labels.shape)
    found = np.empty(labels.shape + table.shape[1:], table.dtype)
    for at in slabs(labels.shape, 2**16):  # `take` copies its indices, at 8 bytes each.
        found[at] = table.take(labels[at], 0)
    return found


def differs(array: NDArray[Any], axis: int) -> Mask:
    """Whether each entry differs from the next along an axis."""
    lead = (slice(None),) * axis
    return array[*lead, 1:] != array[*lead, :-1]


def ramp(x: Any, zero: float, one: float) -> Any:
    """0 up to `zero` and 1 from `one` on, whichever is the greater, and linear between."""
    return np.clip((x - zero) / (one - zero), 0, 1)
