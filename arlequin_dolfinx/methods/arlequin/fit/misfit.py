"""The misfit J(k̄) = Σ_loads ∫_{D ∪ D_c} |ε(ū − ū_ref)|², and its exact derivatives.

It is equation (8) of the paper, summed over the loads.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ....base.arrays import Floats
from ..coarse import CoarseProblem
from ..unknowns import Unknowns


@dataclass(frozen=True)
class Departure:
    """Columns of w = ū − ū_ref and of ψ."""

    w: Floats
    psi: Floats


class Solve(Protocol):
    def __call__(self, force: Floats, *, driven: bool = False) -> Departure:
        """Solve for these forces on the coarse model, with the term C(ū_ref, φ) if `driven`."""


class Equations(Protocol):
    """The paper's system (12) for the loads that share a boundary, condensed or monolithic."""

    coarse: CoarseProblem

    def factorize(self, k: Floats) -> Solve:
        """Return a solver for this k̄, which is valid until the next call."""


@dataclass(frozen=True)
class Derivatives:
    gradient: Floats
    hessian: Floats
    gauss_newton: Floats  # the part of the Hessian that is always positive


class State:
    """The solution of one set of equations at one k̄."""

    def __init__(self, equations: Equations, k: Floats) -> None:
        self.coarse, self.solve = equations.coarse, equations.factorize(k)
        self.departure = self.solve(self.coarse.force(k), driven=True)
        self.residual = self.coarse.gram @ self.departure.w
        self.misfit = float(np.vdot(self.departure.w, self.residual))

    def solve_each(self, forces: Sequence[Floats]) -> Departure:
        """One block solve for several sets of loads: w is (sets, nodes, loads)."""
        found = self.solve(np.hstack(forces))
        return Departure(*(np.array(np.hsplit(x, len(forces))) for x in (found.w, found.psi)))

    def tangents(self, basis: Floats) -> Floats:
        """Return ∂w / ∂θ_a. The system is affine in k̄, so each needs only a new force."""
        coarse = self.coarse
        return self.solve_each(
            [coarse.force(e) - coarse.stiffness(e) @ self.departure.w for e in basis]
        ).w

    def derivatives(self, basis: Floats) -> Derivatives:
        tangents, adjoint = self.tangents(basis), self.solve(self.residual).w
        gauss_newton = 2 * inner(tangents, [self.coarse.gram @ t for t in tangents])
        curvature = 2 * inner([self.coarse.stiffness(e) @ adjoint for e in basis], tangents)
        gradient = 2 * np.tensordot(tangents, self.residual)
        return Derivatives(gradient, gauss_newton - curvature - curvature.T, gauss_newton)


@dataclass(frozen=True)
class Point:
    """The misfit at one θ, with what its derivatives need."""

    theta: Floats
    basis: Floats
    states: tuple[State, ...]

    @property
    def misfit(self) -> float:
        return sum(state.misfit for state in self.states)

    def derivatives(self) -> Derivatives:
        parts = [vars(state.derivatives(self.basis)).values() for state in self.states]
        return Derivatives(*(np.sum(terms, axis=0) for terms in zip(*parts, strict=True)))


@dataclass(frozen=True)
class Misfit:
    equations: Sequence[Equations]
    unknowns: Unknowns

    def at(self, theta: Floats) -> Point:
        k = self.unknowns.tensor(theta)
        return Point(theta, self.unknowns.basis, tuple(State(e, k) for e in self.equations))


def inner(a: Floats | list[Floats], b: Floats | list[Floats]) -> Floats:
    """The products of two sets of fields, summed over nodes and loads."""
    return np.tensordot(a, b, ((1, 2), (1, 2)))
