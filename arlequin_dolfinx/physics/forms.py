"""The weak forms that the engines assemble, in UFL, for any physics."""

import ufl
from ufl import dot, inner

from .physics import Expr, Physics


def energy(physics: Physics, k: Expr, u: Expr, v: Expr, dx: Expr = ufl.dx) -> Expr:
    """∫ k ε(u) · ε(v)."""
    return dot(k * physics.strain(u), physics.strain(v)) * dx


def fine_energy(physics: Physics, k: Expr, u: Expr, v: Expr, dx: Expr = ufl.dx) -> Expr:
    """∫ k ε(u) · ε(v), with the `dilatation` replaced by its mean over each cell (B-bar).

    k must be constant in each cell. The mean dilatation is its value at the centre, so the terms
    that contain it are integrated by the one-point rule, and the others in full.
    """
    if physics.dilatation is None:
        return energy(physics, k, u, v, dx)
    unit = ufl.as_vector(physics.dilatation.tolist())
    a, b = (x - dot(x, unit) * unit for x in map(physics.strain, (u, v)))
    centre = dx(metadata={"quadrature_degree": 1})
    return dot(k * a, b) * dx + energy(physics, k, u, v, centre) - dot(k * a, b) * centre


def mass(density: Expr, u: Expr, v: Expr, dx: Expr = ufl.dx) -> Expr:
    """∫ density u · v."""
    return density * inner(u, v) * dx


def work(physics: Physics, flux: Expr, v: Expr, dx: Expr = ufl.dx) -> Expr:
    """∫ flux · ε(v)."""
    return dot(flux, physics.strain(v)) * dx


def source(density: Expr, v: Expr) -> Expr:
    """∫ density v, for each component alike."""
    return density * sum(_entries(v)) * ufl.dx


def cell_integrals(physics: Physics, u: Expr, tau: Expr) -> Expr:
    """∫ (u, ε(u)) over each cell, for a test function τ that is constant on cells."""
    return inner(ufl.as_vector([*_entries(u), *physics.strain(u)]), tau) * ufl.dx


def _entries(u: Expr) -> list[Expr]:
    return list(u) if u.ufl_shape else [u]
