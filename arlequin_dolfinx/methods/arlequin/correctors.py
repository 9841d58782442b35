"""The fields of the coupled problem at the fitted k̄, and the correctors that they give."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Named, slabs
from ...base.ranks import agreed
from ...base.spool import Spool
from ...engines.engine import Dirichlet
from ...engines.spaces.space import Space, affine, some_of
from ...media.material import Material
from ..method import LoadFields
from .coarse import CoarseModel
from .fit.misfit import Point
from .loads import Loads
from .models import KnownModel
from .overlap import Overlap


class _CoarseFields(NamedTuple):
    """The coarse solution under one load."""

    e: Floats
    psi: Floats  # the multiplier, as one column in `Loads.basis`
    w: Floats  # ū − e · x, in the coarse basis
    potential: Floats  # ū, as `LoadFields.coarse_potential`


def recover(
    point: Point,
    overlap: Overlap,
    loads: Loads,
    model: KnownModel,
    material: Material,
    spool: Spool,
) -> Iterator[LoadFields]:
    """Solve for u_ε and ψ under each load, and return an iterator over their fields. Collective.

    The solutions wait in the `spool`. The `model` is closed before ψ is solved for, which may take
    a solver as large as its own.
    """
    space, states = overlap.space, list(_coarse_fields(point, overlap.coarse))

    def fine_solution(state: _CoarseFields) -> Floats:
        u = model.respond(loads.apply(state.psi))[:, 0]
        gap = overlap.coarse_basis.matrix @ state.w
        gap += affine(space, state.e)[:, 0]
        gap -= u
        _add_null_mode(space, u, loads.null_part(gap[:, None])[:, 0])
        return u

    solutions = [spool.keep(fine_solution(x)) for x in states]
    model.close()
    with _multiplier_solver(overlap, model, material) as solve:
        multipliers = [spool.keep(solve(loads.apply(x.psi))[:, 0]) for x in states]

    def fields(load: int) -> LoadFields:
        state = states[load]
        w = overlap.coarse_basis.matrix @ state.w
        with agreed(space.comm):
            u, psi = solutions[load](), multipliers[load]()
        arrays = _cell_arrays(overlap, material, state.e, u=u, w=w, psi=psi)
        return LoadFields(state.e, arrays, state.potential)

    return map(fields, range(len(states)))


def _coarse_fields(point: Point, coarse: CoarseModel) -> Iterator[_CoarseFields]:
    physics = coarse.physics
    for state in point.states:
        problem, departure = state.coarse, state.departure
        for e, psi, w in zip(
            problem.directions.T, problem.embed(departure.psi).T, departure.w.T, strict=True
        ):
            u_bar = physics.affine(tuple(coarse.nodes.T), e[:, None])[:, 0]
            u_bar[problem.free] += w
            on_grid = np.full([*physics.value_shape, *map(len, coarse.regions.lines)], np.nan)
            on_grid[..., *coarse.places] = u_bar.reshape(-1, *physics.value_shape).T
            yield _CoarseFields(e, psi[:, None], problem.injection.T @ w, on_grid)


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
