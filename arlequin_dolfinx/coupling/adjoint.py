"""What the fitted k̄ depends on, found with adjoint solves of the small system."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..fit.misfit import Point, inner

if TYPE_CHECKING:
    from .arlequin import Coupling


def decisive_multipliers(coupling: "Coupling", point: Point, response: Floats) -> Floats:
    """ψ and the adjoint of the misfit, as columns: where S is right on both, so is k̄.

    ψ has the length 1 in the norm of S. The adjoint is measured against that of a change of k̄ by
    its own size, so it is short where the fit leaves little misfit.
    """
    columns, k = [], coupling.unknowns.tensor(point.theta)
    for state in point.states:
        psi, adjoint = state.answer.psi, state.solve(state.residual).psi
        yardstick = state.solve(state.coarse.gram @ state.tangents(k[None])[0]).psi
        for pair in ((psi, psi), (adjoint, yardstick)):
            wanted, unit = (coupling.embed(state.coarse, x) for x in pair)
            columns.append(wanted / np.sqrt((unit * (response @ unit)).sum(axis=0)))
    return np.hstack(columns)


def sensitivity(coupling: "Coupling", point: Point) -> Floats:
    """∂k̄ / ∂k(x), up to a factor, for a coupling of a uniform medium at its optimum.

    δθ_a = −Σ_loads λ_aᵀ δS ψ, with λ_a the adjoint of θ_a, and δS = −∫ α₂ δk ∇u · ∇u′. The field
    of ψ is the linear one, which leaves one solve for each λ_a and load.
    """
    basis, space = point.basis, coupling.space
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
            loads = coupling.loads.apply(coupling.embed(state.coarse, psi))
            fields = coupling.model.solve(coupling.mesh, loads)
            for u, direction in zip(fields.T, state.coarse.directions.T, strict=True):
                weight += np.tensordot(direction, space.gradient(u), 1)
    return np.tensordot(basis, weights * coupling.mesh.cell_weight, (0, 0))
