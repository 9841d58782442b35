"""The response matrix S = C_εᵀ A_ε⁻¹ C_ε [condens]: all that the coupling needs of a fine model."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats
from ...base.tensors import power, symmetric
from .fine_model import FineMesh, FineModel
from .loads import Loads
from .models import KnownModel

BLOCK = 2**26  # nodal values in one block solve, at most
KRYLOV_STEPS = 40
ROUGHEST = 0.03  # the tolerance of a solve in those steps, at most
# The relative error of k̄ for each unit of ψ left unsolved, as measured on a battery electrode.
ERROR_PER_SIZE = 0.025
MARGIN = 2.0  # by which the error has passed that estimate, after few steps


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


def enrichment_response(model: KnownModel, loads: Loads) -> tuple[Floats, list[Floats]]:
    """The enrichments' columns of S, and their fields."""
    first, fields, answers = loads.space.physics.loads, [], []
    energy = np.zeros((first, first))
    for i, unit in enumerate(np.eye(first, loads.basis.shape[1])):
        fields.append(model.respond(loads.apply(unit[:, None]))[:, 0])
        answers.append(loads.test(fields[-1][:, None]))
        energy[i, : i + 1] = energy[: i + 1, i] = model.operator.energy(fields, fields[-1])
    # A Galerkin projection on the fields, so its error is quadratic in the solver's.
    found = np.hstack(answers)
    return found @ np.linalg.solve(energy, found[:first].T), fields


def krylov_response(
    model: KnownModel,
    loads: Loads,
    known: Floats,
    rough: Floats,
    multipliers: Callable[[Floats], Floats],
    tolerance: float,
) -> Floats:
    """An S that is exact on the multipliers that matter, from its `known` first columns.

    Let `rough`, the S of a smooth medium, stand in on the rest: a self-scaling block BFGS
    update. Then fit, and solve again for whatever part of the fit's `multipliers(S)` is new, until
    what is left would change k̄ by less than the tolerance. Only a field's products with L are kept.
    """
    log, first = model.engine.log, known.shape[1]
    solved = np.eye(len(rough), first)
    for _ in range(KRYLOV_STEPS):
        energy, stand_in = symmetric(solved.T @ known), rough @ solved
        gram = solved.T @ stand_in
        # The hats answer differently from the enrichments, so scale by them once there are some.
        like = slice(first if len(gram) > first else 0, None)
        ratio = np.linalg.slogdet(energy[like, like])[1] - np.linalg.slogdet(gram[like, like])[1]
        rest = rough - stand_in @ np.linalg.solve(gram, stand_in.T)
        response = known @ power(energy, -1) @ known.T + np.exp(ratio / len(gram[like])) * rest
        response = symmetric(response)

        wanted = multipliers(response)
        wanted = wanted - solved @ np.linalg.solve(energy, known.T @ wanted)
        squares, mixes = np.linalg.eigh(wanted.T @ response @ wanted)
        sizes = np.sqrt(abs(squares))
        large = np.flatnonzero(ERROR_PER_SIZE * sizes > tolerance)[::-1]
        if not len(large):
            break
        accuracy = min(3 * tolerance / min(sizes.max(), 1), ROUGHEST)
        for new in (wanted @ mixes[:, large] / sizes[large]).T[:, :, None]:
            answer = loads.test(model.operator.solve(loads.apply(new), tolerance=accuracy))
            # S is symmetric, and its earlier columns are the more accurate. Keep to them.
            error = known.T @ new - solved.T @ answer
            answer += known @ np.linalg.solve(solved.T @ known, error)
            solved, known = np.hstack([solved, new]), np.hstack([known, answer])
    else:
        log.failure = log.failure or (
            f"The multiplier did not settle in {KRYLOV_STEPS} Krylov steps. Raise "
            "solver.multiplier_tolerance, or set solver.linear to mumps."
        )
    log.truncation = max(log.truncation, MARGIN * ERROR_PER_SIZE * sizes.max())
    return response
