"""What the fitted k̄ depends on, found with adjoint solves of the small system."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats
from .fit.misfit import Point, inner
from .overlap import Overlap


def decisive_multipliers(point: Point, response: Floats) -> Floats:
    """Return ψ and the adjoint of the misfit, as columns. If S is exact on both, so is k̄.

    ψ is normalized in the norm of S. The adjoint is divided by the norm of the adjoint that a
    change of k̄ by 100% would cause, so it is small where the fit leaves little misfit.
    """
    columns, k = [], np.tensordot(point.theta, point.basis, 1)
    for state in point.states:
        psi, adjoint = state.departure.psi, state.solve(state.residual).psi
        reference = state.solve(state.coarse.gram @ state.tangents(k[None])[0]).psi
        for pair in ((psi, psi), (adjoint, reference)):
            wanted, unit = (state.coarse.embed(x) for x in pair)
            columns.append(wanted / np.sqrt((unit * (response @ unit)).sum(axis=0)))
    return np.hstack(columns)


def sensitivity(point: Point, overlap: Overlap, respond: Callable[[Floats], Floats]) -> Floats:
    """∂k̄ / ∂k(x), up to a factor, for a coupling of a uniform medium at its optimum.

    δθ_a = −Σ_loads λ_aᵀ δS ψ, with λ_a the adjoint of θ_a, and δS = −∫ α₂ δk ε(u) · ε(u′). The
    field of ψ is the affine one, which leaves one solve, by `respond`, for each λ_a and load.
    """
    basis, space = point.basis, overlap.space
    tangents = [state.tangents(basis) for state in point.states]
    forces = [
        [state.coarse.gram @ tangent for tangent in own]
        for state, own in zip(point.states, tangents, strict=True)
    ]
    inverse = np.linalg.inv(sum(map(inner, tangents, forces)))
    weights = np.zeros((len(basis), *space.volumes.shape))
    for state, force in zip(point.states, forces, strict=True):
        adjoints = state.solve_each(list(np.tensordot(inverse, force, 1))).psi
        for weight, psi in zip(weights, adjoints, strict=True):
            fields = respond(state.coarse.embed(psi))
            for u, direction in zip(fields.T, state.coarse.directions.T, strict=True):
                weight += np.tensordot(direction, space.strain(u), 1)
    return np.tensordot(basis, weights * overlap.weight, (0, 0))
