"""Names for the array types in annotations."""

from typing import Any

from numpy.typing import NDArray

type Floats = NDArray[Any]
type Ints = NDArray[Any]
type Mask = NDArray[Any]
type Sparse = Any  # SciPy's `csr_array`
# Points given as one array for each axis, which broadcast together. A grid then costs no memory.
type Points = tuple[Floats, ...]
