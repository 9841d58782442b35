"""What a method may ask of the solvers. `tests/engines/test_suite.py` holds each engine to it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from ..base.arrays import Floats
from ..media.material import Material
from .log import SolverLog
from .spaces.space import Space


@dataclass(frozen=True)
class Dirichlet:
    """The field vanishes on the two faces across each of these axes, and no flux leaves the rest.

    Every cluster of cells with k > 0 must touch such a face, or have mass. The parts of a solid may
    still slide along a face, or turn on a hinge, if their loads balance.
    """

    axes: tuple[int, ...]
    own: tuple[tuple[int, ...], ...] = ()  # for each component, more axes that hold it alone
    periodic: tuple[int, ...] = ()  # the axes across which it is periodic instead

    def of(self, component: int) -> tuple[int, ...]:
        return (*self.axes, *(self.own[component] if self.own else ()))


@dataclass(frozen=True)
class Periodic:
    """The field is periodic. The loads on each cluster must balance."""


@dataclass(frozen=True)
class Neumann:
    """Nothing holds the field. The cells with k > 0 form one cluster, whose loads must balance."""


type Boundary = Dirichlet | Periodic | Neumann


def periodic_axes(boundary: Boundary, dimension: int) -> tuple[int, ...]:
    if isinstance(boundary, Dirichlet):
        return boundary.periodic
    return tuple(range(dimension)) if isinstance(boundary, Periodic) else ()


class Operator(Protocol):
    """A(u, v) = ∫ weight k ε(u) · ε(v) + mass u · v, under one boundary condition.

    Arrays are (this rank's unknowns, columns), and every call is collective, in any order. An
    unknown that touches no cell with k > 0 is held. Where null modes are left, a solution is one of
    many. A solve that stops short of its tolerance says so in the engine's log.
    """

    def apply(self, u: Floats) -> Floats:
        """A u, for any fields, whatever the boundary condition."""

    def energy(self, fields: Sequence[Floats], u: Floats) -> Floats:
        """A(v, u) over all ranks, for each v of the fields. Each is a single column, as u is.

        Contacts across a periodic seam count for fields that `relax` gave.
        """

    def solve(self, loads: Floats, *, tolerance: float, start: Floats | None = None) -> Floats:
        """The admissible u with A(u, v) = loads · v for each admissible v.

        Its error in the norm of A is at most about `tolerance` times its own norm. `start` has
        a strain for each column, whose affine field is near the solution.
        """

    def relax(self, strain: Floats, *, tolerance: float, start: Floats | None = None) -> Floats:
        """The one u of least energy that is this strain's affine field plus an admissible one.

        `start` is such a field near it, such as the u of other moduli with the same pores.
        """


class Engine(Protocol):
    """The solvers of one space. Making one is cheap: it allocates when it is first used."""

    log: SolverLog
    is_direct: bool  # whether its solves are exact, and cheap once the first is done

    @property
    def space(self) -> Space: ...

    def operator(
        self,
        material: Material,
        boundary: Boundary,
        *,
        weight: Floats | None = None,
        mass: Floats | None = None,
    ) -> AbstractContextManager[Operator]:
        """`weight` and `mass` are cell arrays. Several operators may be open at once."""

    def bytes_needed(self, *, periodic: bool) -> int:
        """On this rank, at the peak of one operator's solve, for the discretization's sample."""

    def close(self) -> None:
        """Collective. Free all that it holds, which is made again if it is needed."""
