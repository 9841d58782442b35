"""The readers of Medit, VTK and XDMF, under the names that the table of formats gives them."""

from .medit import read_medit
from .vtk import read_vtk
from .xdmf import read_xdmf

__all__ = ["read_medit", "read_vtk", "read_xdmf"]
