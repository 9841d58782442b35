"""The response matrix S = C_εᵀ A_ε⁻¹ C_ε [condens]: all that the coupling needs of a fine model."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..fine_model import FineMesh, FineModel
from ..tensors import power, symmetric
from .conductor import Conductor
from .loads import Loads

BLOCK = 2**26  # nodal values in one block solve, at most
KRYLOV_STEPS = 12


def full_response(model: FineModel, mesh: FineMesh, loads: Loads) -> tuple[Floats, Floats]:
    """S, by one solve for each multiplier, and the fields of the enrichments."""
    count, d = loads.basis.shape[1], loads.enrichments.shape[1]
    nodes = max(loads.space.comm.allgather(len(loads.enrichments)))
    blocks = min(-(-count * nodes // BLOCK), count // d)
    columns = []
    for block in reversed(np.array_split(np.eye(count), blocks, axis=1)):
        fields = model.solve(mesh, loads.apply(block))
        columns.append(loads.test(fields))
    return symmetric(np.hstack(columns[::-1])), fields[:, :d].copy()


def krylov_response(
    model: Conductor,
    mesh: FineMesh,
    loads: Loads,
    uniform: Floats,
    multipliers: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """An S that is exact on the multipliers that matter, and the fields of the enrichments.

    ψ lies close to the span of the enrichments, and S close to `uniform`, that of a uniform medium.
    So solve for the enrichments, let `uniform` stand in on the rest (a block BFGS update), fit,
    and solve again for whatever part of the fit's `multipliers(S)` is new, until none is left.
    """
    system, d = model.system, loads.enrichments.shape[1]
    solved = np.eye(len(uniform))[:, :d]
    fields = model.solve(mesh, loads.apply(solved))
    answers, energy = loads.test(fields), system.energy(fields, fields)
    uniform = uniform * np.trace(answers[:d]) / np.trace(uniform[:d, :d])
    # The error of k̄ is about a tenth of the part of ψ that has not been solved for.
    threshold = 5 * system.settings.tolerance
    for _ in range(KRYLOV_STEPS):
        # A Galerkin projection on the fields, so its error is quadratic in the solver's.
        response = answers @ power(symmetric(energy), -1) @ answers.T
        stand_in = uniform @ solved
        response += uniform - stand_in @ np.linalg.solve(solved.T @ stand_in, stand_in.T)
        wanted, known = multipliers(response), response @ solved
        rest = wanted - solved @ np.linalg.solve(solved.T @ known, known.T @ wanted)
        squares, mixes = np.linalg.eigh(rest.T @ response @ rest)
        large = squares > threshold**2
        if not large.any():
            break
        sizes = np.sqrt(squares[large])
        new = rest @ mixes[:, large] / sizes
        added = model.solve(mesh, loads.apply(new), slack=1 / min(sizes.max(), 1))
        solved, fields = np.hstack([solved, new]), np.hstack([fields, added])
        answers, cross = np.hstack([answers, loads.test(added)]), system.energy(fields, added)
        energy = np.hstack([np.vstack([energy, cross[: len(energy)].T]), cross])
    else:
        system.log.failure = system.log.failure or (
            f"The multiplier did not settle in {KRYLOV_STEPS} Krylov steps. Raise "
            "solver.tolerance, or set solver.linear to mumps."
        )
    return symmetric(response), fields[:, :d].copy()
