# What conda-forge brings: all that is compiled against MPI or system libraries, and the compiler.
# tools/install_on_dolfinx.py then adds the package and the other dependencies of pyproject.toml.
#
# `make` builds .venv/ from this list: keep it last in the file, with one bare spec on each line.
name: arlequin
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - libblas=*=*openblas  # or the solver may take BLIS, which is far slower on small matrices
  - mpich
  - c-compiler
  - python-gmsh
  - numba>=0.60
  - pip
