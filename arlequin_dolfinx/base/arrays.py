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


def ramp(x: Any, zero: float, one: float) -> Any:
    """0 up to `zero` and 1 from `one` on, whichever is the greater, and linear between."""
    return np.clip((x - zero) / (one - zero), 0, 1)
