"""The only module that imports h5py."""

import os
import sys
from typing import Any

import numpy  # noqa: F401  NumPy crashes if it is first imported under the flag below.


def load_h5py() -> Any:
    """Import h5py so that it binds to its own HDF5, and not to the one that PETSc loads."""
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | getattr(os, "RTLD_DEEPBIND", 0))
    try:
        import h5py
    finally:
        sys.setdlopenflags(flags)
    return h5py
