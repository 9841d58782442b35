"""PETSc: MUMPS, multigrid and their checks."""
