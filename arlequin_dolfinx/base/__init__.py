"""Utilities for every folder: errors, arrays, small tensors, files, memory and MPI ranks."""
