"""The response matrix S = C_εᵀ A_ε⁻¹ C_ε [condens]: all that the coupling needs of a fine model."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..fine_model import FineMesh, FineModel
from ..tensors import power, symmetric
from .conductor import Conductor
from .loads import Loads

BLOCK = 2**26  # nodal values in one block solve, at most
KRYLOV_STEPS = 40
# The relative error of k̄ for each unit of ψ left unsolved, as measured on a battery electrode.
ERROR_PER_SIZE = 0.025
# The order of the error that Krylov steps leave in the mean of an ensemble, however many they are.
ENSEMBLE_FLOOR = 1e-3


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

    Solve for the enrichments, and let `uniform`, the S of a uniform medium, stand in on the rest:
    a self-scaling block BFGS update. Then fit, and solve again for whatever part of the fit's
    `multipliers(S)` is new, until what is left would change k̄ by less than the tolerance.
    """
    system, d = model.system, loads.enrichments.shape[1]
    tolerance = system.settings.multiplier_tolerance
    assert tolerance is not None
    solved = np.eye(len(uniform))[:, :d]
    fields = [model.solve(mesh, loads.apply(solved))]
    answers, energy = loads.test(fields[0]), system.energy(fields, fields[0])
    for _ in range(KRYLOV_STEPS):
        # A Galerkin projection on the fields, so its error is quadratic in the solver's.
        response = answers @ power(symmetric(energy), -1) @ answers.T
        stand_in = uniform @ solved
        gram = solved.T @ stand_in
        # The hats answer differently from the enrichments, so scale by them once there are some.
        like = slice(d if len(gram) > d else 0, None)
        ratio = np.linalg.slogdet(energy[like, like])[1] - np.linalg.slogdet(gram[like, like])[1]
        rest = uniform - stand_in @ np.linalg.solve(gram, stand_in.T)
        response = symmetric(response + np.exp(ratio / len(gram[like])) * rest)

        wanted, known = multipliers(response), response @ solved
        wanted = wanted - solved @ np.linalg.solve(solved.T @ known, known.T @ wanted)
        squares, mixes = np.linalg.eigh(wanted.T @ response @ wanted)
        sizes = np.sqrt(abs(squares))
        large = ERROR_PER_SIZE * sizes > tolerance
        if not large.any():
            break
        new = wanted @ mixes[:, large] / sizes[large]
        slack = 3 * tolerance / system.settings.tolerance / min(sizes.max(), 1)
        fields.append(system.solve(loads.apply(new), slack=slack))
        solved, answers = np.hstack([solved, new]), np.hstack([answers, loads.test(fields[-1])])
        cross = system.energy(fields, fields[-1])
        energy = np.hstack([np.vstack([energy, cross[: len(energy)].T]), cross])
    else:
        system.log.failure = system.log.failure or (
            f"The multiplier did not settle in {KRYLOV_STEPS} Krylov steps. Raise "
            "solver.multiplier_tolerance, or set solver.linear to mumps."
        )
    system.log.truncation = max(system.log.truncation, ERROR_PER_SIZE * sizes.max())
    return response, fields[0]
