"""The one door to h5py."""

import os
import sys
from typing import Any

import numpy  # noqa: F401  It crashes if h5py brings it in under the flag below.


def load_h5py() -> Any:
    """PETSc makes the symbols of its own HDF5 global, and h5py's wheel must not bind to those."""
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | getattr(os, "RTLD_DEEPBIND", 0))
    try:
        import h5py
    finally:
        sys.setdlopenflags(flags)
    return h5py
