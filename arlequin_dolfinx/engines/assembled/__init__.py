"""The engine that stores its matrices, and solves with PETSc: MUMPS or multigrid."""

# The community wheel finds libmpi only if mpi4py is imported before petsc4py.
from ...base import ranks  # noqa: F401
