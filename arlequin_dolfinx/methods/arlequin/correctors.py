"""The fields of the coupled problem at the fitted k̄, and the correctors that they give."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ...base.arrays import Floats, Named, slabs
from ...engines.engine import Dirichlet
from ...engines.spaces.space import Space, affine, some_of
from ...media.material import Material
from ..method import LoadFields
from .coarse import CoarseModel
from .fit.misfit import Point
from .loads import Loads
from .models import KnownModel
from .overlap import Overlap


def recover(
    point: Point, overlap: Overlap, loads: Loads, model: KnownModel, material: Material
) -> Iterator[LoadFields]:
    """Yield the fields of each load e, which take one more solve. Collective."""
    space = overlap.space

    def fields(e: Floats, psi: Floats, w: Floats, coarse_potential: Floats) -> LoadFields:
        """From the multiplier ψ and the coarse w = ū − e · x, both in the coarse basis."""
        forces = loads.apply(psi[:, None])
        u = model.respond(forces)[:, 0]
        fine_psi = multiplier(forces)[:, 0]
        del forces
        fine_w = overlap.coarse_basis.matrix @ w
        gap = affine(space, e)[:, 0]
        gap += fine_w
        gap -= u
        _add_null_mode(space, u, loads.null_part(gap[:, None])[:, 0])
        del gap
        arrays = _cell_arrays(overlap, material, e, u=u, w=fine_w, psi=fine_psi)
        return LoadFields(e, arrays, coarse_potential)

    with _multiplier_solver(overlap, model, material) as multiplier:
        for state in point.states:
            problem, departure = state.coarse, state.departure
            for e, psi, w in zip(
                problem.directions.T, problem.embed(departure.psi).T, departure.w.T, strict=True
            ):
                u_bar = space.physics.affine(tuple(overlap.coarse.nodes.T), e[:, None])[:, 0]
                u_bar[problem.free] += w
                yield fields(e, psi, problem.injection.T @ w, _on_grid(overlap.coarse, u_bar))


def _cell_arrays(
    overlap: Overlap, material: Material, e: Floats, *, u: Floats, w: Floats, psi: Floats
) -> Callable[[slice], Named]:
    """`LoadFields.arrays`, from u_ε, w = ū − e · x and ψ at the fine nodes. Collective.

    The corrector is that of the paper's section 3.5: W̃ = (∇u_ε − ∇ū) / (e · ∇ū), equation (40),
    with ū = e · x in D_f.
    """
    space, regions = overlap.space, overlap.coarse.regions
    potential, multiplier = space.cell_means(u), space.cell_means(psi)
    of_u, of_w = space.response(u, material), space.response(w, Material.uniform(space.shape))

    def arrays(at: slice) -> Named:
        centres = some_of(space.centres, at)
        inside, (flux, strain) = regions.in_overlap(centres), of_u(at)
        slope = of_w(at)[1] * inside + e.reshape(-1, *(1,) * inside.ndim)
        return {
            "potential": potential(at),
            "flux": flux,
            "corrector": (strain - slope) / np.tensordot(e, slope, 1),
            # The interface coupling has no D_c, so its multiplier is shown in the boundary cells.
            "multiplier": multiplier(at) * (inside if regions.has_overlap else 1),
            "fine_weight": regions.fine_weight(centres),
        }

    return arrays


def _on_grid(coarse: CoarseModel, values: Floats) -> Floats:
    """Lay out a coarse field as (*value_shape, *lines), with NaN where the mesh has no node."""
    shape = coarse.physics.value_shape
    grid = np.full([*shape, *map(len, coarse.regions.lines)], np.nan)
    grid[..., *coarse.places] = values.reshape(-1, *shape).T
    return grid


def _add_null_mode(space: Space, u: Floats, coefficients: Floats) -> None:
    """Add to u in place, a few planes at a time, as the modes together are several fields."""
    start = 0
    for at in slabs(np.broadcast_shapes(*(x.shape for x in space.points))):
        mode = space.physics.null_modes(some_of(space.points, at)) @ coefficients
        u[start : start + len(mode)] += mode
        start += len(mode)


@contextmanager
def _multiplier_solver(
    overlap: Overlap, model: KnownModel, material: Material
) -> Iterator[Callable[[Floats], Floats]]:
    """Give a function that solves C(v, ψ) = force(v) for ψ at the fine nodes.

    It may overwrite the forces. Only here is ψ₀ itself computed.
    """
    masses = overlap.masses(material)
    if masses is not None:
        masses[masses <= 0] = np.inf
        yield lambda forces: np.divide(forces, masses[:, None], out=forces)
        return
    unit, inside = Material.uniform(material.labels.shape), overlap.indicator
    with model.engine.operator(unit, Dirichlet(()), weight=inside, mass=inside) as operator:
        yield lambda forces: operator.solve(forces, tolerance=model.tolerance)
