"""Read Abaqus's .inp files, as Abaqus/CAE, Neper, gmsh and meshio write them.

meshio's reader knows no element for heat transfer, no section and no instance.
"""

from .model import read_abaqus

__all__ = ["read_abaqus"]
