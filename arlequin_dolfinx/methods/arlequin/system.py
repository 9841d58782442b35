"""The whole coupled system of Gorynina, Le Bris and Legoll, in UFL.

It is equation (12) of the paper's section 2.3, with the enriched multiplier of section 3.1. Find ū
on the coarse mesh of D ∪ D_c, equal to the affine field ū_ref on the outer boundary, u_ε on the
fine mesh of D_c ∪ D_f, and a multiplier ψ + θ · ψ₀, with ψ a coarse function on D_c, such that

    Ā(ū, v̄)     + C(v̄, ψ + θ · ψ₀) = 0
    A_ε(u_ε, v) − C(v, ψ + θ · ψ₀) = 0
    C(ū − u_ε, φ + η · ψ₀)         = 0

for all v̄, v, φ and η. Then `fit/` adjusts k̄ until ū is as near to ū_ref as it can be.

DOLFINx does not assemble across two meshes. So `coarse.py` assembles Ā on the coarse mesh, and the
other blocks interpolate the coarse functions on the fine mesh. `monolithic.py` takes those blocks
from this form. `coupling.py` has an engine apply them, and eliminates u_ε.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ...physics.forms import energy, fine_energy, mass, work
from ...physics.physics import Expr, Physics


class Functions(NamedTuple):
    """The unknowns, or the test functions."""

    coarse: Expr  # ū
    fine: Expr  # u_ε
    multiplier: Expr  # ψ
    enrichment: Expr  # θ: one number for each load


@dataclass(frozen=True)
class Coefficients:
    k_bar: Expr
    k_eps: Expr
    alpha_2: Expr  # the fine model's share of the energy, equation (3): 0 in D, 1 in D_f
    rho: Expr | None = None  # k / mean(k), for the weighted operator; None for the paper's


def coupled_system(
    physics: Physics, trial: Functions, test: Functions, given: Coefficients, dx: Expr, dx_c: Expr
) -> Expr:
    """The sum of the three equations. `dx` covers all three regions, and `dx_c` covers D_c."""
    u_bar, u_eps, psi, theta = trial
    v_bar, v, phi, eta = test

    def coupling(u: Expr, psi: Expr, theta: Expr) -> Expr:
        """C(u, ψ + θ · ψ₀), equation (4). ψ₀ is never solved for: it acts by equation (22)."""
        if given.rho is None:
            plain = energy(physics, 1, psi, u, dx_c) + mass(1, psi, u, dx_c)
        else:
            at_vertices = dx_c(metadata={"quadrature_rule": "vertex", "quadrature_degree": 1})
            plain = mass(given.rho, psi, u, at_vertices)
        return plain + work(physics, given.alpha_2 * theta, u, dx)

    a_bar = coarse_energy(physics, given.k_bar, given.alpha_2, u_bar, v_bar, dx)
    a_eps = fine_energy(physics, given.alpha_2 * given.k_eps, u_eps, v, dx)  # equation (14)
    return (
        (a_bar + coupling(v_bar, psi, theta))
        + (a_eps - coupling(v, psi, theta))
        + (coupling(u_bar, phi, eta) - coupling(u_eps, phi, eta))
    )


def coarse_energy(physics: Physics, k_bar: Expr, alpha_2: Expr, u: Expr, v: Expr, dx: Expr) -> Expr:
    """Ā, equation (13) of the paper."""
    return energy(physics, (1 - alpha_2) * k_bar, u, v, dx)
