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
    """Yield the fields of each load e, with the corrector of the paper's section 3.5.

    It is W̃ = (∇u_ε − ∇ū) / (e · ∇ū), equation (40), with ū = e · x in D_f.
    """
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
            fine_w = overlap.coarse_basis.matrix @ (problem.injection.T @ w)
            gap = physics.affine(space.points, e[:, None]) + (fine_w - u)[:, None]
            u = u + loads.null_part(gap)[:, 0]
            slope = space.strain(fine_w) * inside + e.reshape(-1, *(1,) * inside.ndim)
            u_bar = physics.affine(tuple(coarse.nodes.T), e[:, None])[:, 0]
            u_bar[problem.free] += w
            on_grid = np.full([*physics.value_shape, *map(len, coarse.regions.lines)], np.nan)
            on_grid[..., *coarse.places] = u_bar.reshape(-1, *physics.value_shape).T
            # The interface coupling has no D_c, so its multiplier is shown in the boundary cells.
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
    """Solve C(v, ψ) = force(v) for ψ at the fine nodes. Only here is ψ₀ itself computed."""
    masses, inside = overlap.masses(material), overlap.indicator
    if masses is not None:
        return forces / np.where(masses > 0, masses, np.inf)[:, None]
    unit = Material.uniform(material.labels.shape)
    with model.engine.operator(unit, Dirichlet(()), weight=inside, mass=inside) as operator:
        return operator.solve(forces, tolerance=model.tolerance)
