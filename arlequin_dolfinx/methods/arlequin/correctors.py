"""The fields of the coupled problem at the fitted k̄, and the correctors that they give."""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats
from ...engines.engine import Dirichlet
from ...media.material import Material
from ..method import LoadFields
from .fit.misfit import Point
from .loads import Loads
from .models import KnownModel
from .overlap import Overlap


def recover(
    point: Point, overlap: Overlap, loads: Loads, model: KnownModel, material: Material
) -> Iterator[LoadFields]:
    """For each load e: W̃ = (∇u_ε − ∇ū) / (e · ∇ū) [maison], with ū = e · x in D_f."""
    space, coarse, inside = overlap.space, overlap.coarse, overlap.indicator
    physics = space.physics
    for state in point.states:
        problem, departure = state.coarse, state.departure
        forces = loads.apply(problem.embed(departure.psi))
        fields = model.respond(forces)
        multipliers = _multipliers(overlap, model, material, forces)
        for e, w, u, psi in zip(
            problem.directions.T, departure.w.T, fields.T, multipliers.T, strict=True
        ):
            fine_w = overlap.hats.matrix @ (problem.hats.T @ w)
            gap = physics.affine(space.points, e[:, None]) + (fine_w - u)[:, None]
            u = u + loads.null_part(gap)[:, 0]
            slope = space.strain(fine_w) * inside + e.reshape(-1, *(1,) * inside.ndim)
            u_bar = physics.affine(tuple(coarse.nodes.T), e[:, None])[:, 0]
            u_bar[problem.free] += w
            on_grid = np.full([*physics.value_shape, *map(len, coarse.regions.lines)], np.nan)
            on_grid[..., *coarse.places] = u_bar.reshape(-1, *physics.value_shape).T
            # The interface's multiplier shows in the cells along the boundary.
            support = inside if coarse.regions.has_overlap else 1
            yield LoadFields(
                direction=e,
                potential=space.cell_means(u),
                flux=space.flux(u, material),
                corrector=(space.strain(u) - slope) / np.tensordot(e, slope, 1),
                multiplier=space.cell_means(psi) * support,
                coarse_potential=on_grid,
            )


def _multipliers(overlap: Overlap, model: KnownModel, material: Material, forces: Floats) -> Floats:
    """ψ at the fine nodes, from C(v, ψ) = force(v). Only here is ψ₀ [def_psi0] solved for."""
    masses, inside = overlap.masses(material), overlap.indicator
    if masses is not None:
        return forces / np.where(masses > 0, masses, np.inf)[:, None]
    unit = Material.uniform(material.labels.shape)
    with model.engine.operator(unit, Dirichlet(()), weight=inside, mass=inside) as operator:
        return operator.solve(forces, tolerance=model.tolerance)
