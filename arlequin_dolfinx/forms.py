"""Every weak form, in UFL. Names in brackets are the paper's equation labels."""

from typing import Any

import ufl
from ufl import dot, dx, grad, inner

type Expr = Any


def conduction(k: Expr, u: Expr, v: Expr) -> Expr:
    """∫ k ∇u · ∇v. With k = α₁ k̄ it is Ā [def_Abar], and with α₂ k_ε it is A_ε [def_Aeps]."""
    return dot(k * grad(u), grad(v)) * dx


def mass(density: Expr, u: Expr, v: Expr, *, lumped: bool = False) -> Expr:
    """∫ density u v. Added to `conduction`, both with the indicator of D_c, it is C [def_C]."""
    rule = {"quadrature_rule": "vertex", "quadrature_degree": 1} if lumped else None
    return density * u * v * dx(metadata=rule)


def enrichment(weight: Expr, theta: Expr, v: Expr) -> Expr:
    """C(v, Σ θ_i ψ₀ⁱ) = ∫ α₂ θ · ∇v: how ψ₀ [def_psi0] acts, with no need to solve for it."""
    return weight * dot(theta, grad(v)) * dx


def source(density: Expr, v: Expr) -> Expr:
    return density * v * dx


def cell_integrals(u: Expr, tau: Expr) -> Expr:
    """∫ (u, ∇u) over each cell, for a test function τ that is constant on cells."""
    return inner(ufl.as_vector([u, *grad(u)]), tau) * dx
