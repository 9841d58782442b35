"""The response matrix S = C_εᵀ A_ε⁻¹ C_ε [condens]: all that the coupling needs of a fine model."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats
from ...base.tensors import power, symmetric
from ...engines.engine import products
from .fine_model import FineMesh, FineModel
from .loads import Loads
from .models import KnownModel

BLOCK = 2**26  # nodal values in one block solve, at most
KRYLOV_STEPS = 40
# The relative error of k̄ for each unit of ψ left unsolved, as measured on a battery electrode.
ERROR_PER_SIZE = 0.025


def full_response(model: FineModel, mesh: FineMesh, loads: Loads) -> tuple[Floats, Floats]:
    """S, by one solve for each multiplier, and the fields of the enrichments."""
    count, first = loads.basis.shape[1], loads.space.physics.loads
    nodes = max(loads.space.comm.allgather(loads.space.size))
    blocks = min(-(-count * nodes // BLOCK), count // first)
    columns = []
    for block in reversed(np.array_split(np.eye(count), blocks, axis=1)):
        fields = model.solve(mesh, loads.apply(block))
        columns.append(loads.test(fields))
    return symmetric(np.hstack(columns[::-1])), fields[:, :first].copy()


def krylov_response(
    model: KnownModel,
    mesh: FineMesh,
    loads: Loads,
    uniform: Floats,
    multipliers: Callable[[Floats], Floats],
    tolerance: float,
) -> tuple[Floats, Floats]:
    """An S that is exact on the multipliers that matter, and the fields of the enrichments.

    Solve for the enrichments, and let `uniform`, the S of a uniform medium, stand in on the rest:
    a self-scaling block BFGS update. Then fit, and solve again for whatever part of the fit's
    `multipliers(S)` is new, until what is left would change k̄ by less than the tolerance.
    """
    operator, log, comm = model.operator, model.engine.log, loads.space.comm
    first = loads.space.physics.loads
    solved = np.eye(len(uniform), first)
    fields = [model.solve(mesh, loads.apply(solved))]
    answers, energy = loads.test(fields[0]), products(comm, fields, operator.apply(fields[0]))
    for _ in range(KRYLOV_STEPS):
        # A Galerkin projection on the fields, so its error is quadratic in the solver's.
        response = answers @ power(symmetric(energy), -1) @ answers.T
        stand_in = uniform @ solved
        gram = solved.T @ stand_in
        # The hats answer differently from the enrichments, so scale by them once there are some.
        like = slice(first if len(gram) > first else 0, None)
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
        accuracy = 3 * tolerance / min(sizes.max(), 1)
        fields.append(operator.solve(loads.apply(new), tolerance=accuracy))
        solved, answers = np.hstack([solved, new]), np.hstack([answers, loads.test(fields[-1])])
        cross = products(comm, fields, operator.apply(fields[-1]))
        energy = np.hstack([np.vstack([energy, cross[: len(energy)].T]), cross])
    else:
        log.failure = log.failure or (
            f"The multiplier did not settle in {KRYLOV_STEPS} Krylov steps. Raise "
            "solver.multiplier_tolerance, or set solver.linear to mumps."
        )
    log.truncation = max(log.truncation, ERROR_PER_SIZE * sizes.max())
    return response, fields[0]
