"""Creeping flow through pores. On the large scale it is Darcy's law, which is a conduction."""

from dataclasses import dataclass

from .conduction import Conduction


@dataclass(frozen=True)
class Flow(Conduction):
    """The potential is minus the pressure, and the flux is the velocity, at a viscosity of 1.

    In a sample the fluid has the modulus 1 and the solid 0. Its pores obey Stokes's equations, so
    the effective tensor has the unit of a length squared.
    """

    pressure_degree: int = 1  # on a mesh, where 1 gives Taylor and Hood's elements

    equation, symbol = "stokes", "k"
    fields = "potential", "flux"

    @property
    def degree(self) -> int:
        return 2

    @property
    def has_keller_dual(self) -> bool:
        return False
