"""Every weak form, in UFL. Names in brackets are the paper's equation labels."""

from typing import Any

import ufl
from ufl import dot, grad, inner

type Expr = Any


def conduction(k: Expr, u: Expr, v: Expr, dx: Expr = ufl.dx) -> Expr:
    """∫ k ∇u · ∇v. With k = α₁ k̄ it is Ā [def_Abar], and with α₂ k_ε it is A_ε [def_Aeps]."""
    return dot(k * grad(u), grad(v)) * dx


def mass(density: Expr, u: Expr, v: Expr, dx: Expr = ufl.dx) -> Expr:
    """∫ density u v. Added to `conduction`, both with the indicator of D_c, it is C [def_C]."""
    return density * u * v * dx


def enrichment(weight: Expr, theta: Expr, v: Expr, dx: Expr = ufl.dx) -> Expr:
    """C(v, Σ θ_i ψ₀ⁱ) = ∫ α₂ θ · ∇v: how ψ₀ [def_psi0] acts, with no need to solve for it."""
    return weight * dot(theta, grad(v)) * dx


def source(density: Expr, v: Expr) -> Expr:
    return density * v * ufl.dx


def cell_integrals(u: Expr, tau: Expr) -> Expr:
    """∫ (u, ∇u) over each cell, for a test function τ that is constant on cells."""
    return inner(ufl.as_vector([u, *grad(u)]), tau) * ufl.dx
