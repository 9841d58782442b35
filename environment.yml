# conda env create -f environment.yml
# conda activate arlequin
# python tools/install_on_dolfinx.py
#
# conda brings what is compiled against MPI or system libraries. The last step adds the package
# and its other dependencies, which it reads from pyproject.toml.
name: arlequin
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - mpich
  - c-compiler
  - python-gmsh
  - pip
