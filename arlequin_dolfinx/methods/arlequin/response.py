"""The response matrix S = C_εᵀ A_ε⁻¹ C_ε, of equation (32) in the paper's section 3.3.

It is all that the coupling needs of a fine model, and it does not depend on k̄.
"""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats
from ...base.tensors import power, symmetric
from .fine_model import FineMesh, FineModel
from .loads import Loads
from .models import KnownModel

BLOCK = 2**26  # the most nodal values in one block solve
KRYLOV_STEPS = 40
ROUGHEST = 0.03  # the loosest tolerance of a solve in the Krylov steps
# The relative error of k̄ per unit norm of the part of ψ that is not solved for, as measured on a
# battery electrode.
ERROR_PER_SIZE = 0.025
MARGIN = 2.0  # After few steps, the true error has exceeded that estimate by this factor.


def full_response(model: FineModel, mesh: FineMesh, loads: Loads) -> tuple[Floats, Floats]:
    """Return S, by one solve for each multiplier, and the fields of the enrichments."""
    count, first = loads.basis.shape[1], loads.space.physics.loads
    nodes = max(loads.space.comm.allgather(loads.space.size))
    blocks = min(-(-count * nodes // BLOCK), count // first)
    columns = []
    for block in reversed(np.array_split(np.eye(count), blocks, axis=1)):
        fields = model.solve(mesh, loads.apply(block))
        columns.append(loads.test(fields))
    return symmetric(np.hstack(columns[::-1])), fields[:, :first].copy()


def enrichment_response(
    model: KnownModel, loads: Loads, tolerance: float
) -> tuple[Floats, list[Floats]]:
    """Return the enrichments' columns of S, and their fields.

    They are as accurate as the first of the Krylov steps, whose `tolerance` this is, but stay
    within ten times the model's own tolerance.
    """
    accuracy = float(np.clip(_accuracy(tolerance, 1), model.tolerance, 10 * model.tolerance))
    first, fields, answers = loads.space.physics.loads, [], []
    energy = np.zeros((first, first))
    for i, unit in enumerate(np.eye(first, loads.basis.shape[1])):
        fields.append(model.respond(loads.apply(unit[:, None]), accuracy)[:, 0])
        answers.append(loads.test(fields[-1][:, None]))
        energy[i, : i + 1] = energy[: i + 1, i] = model.operator.energy(fields, fields[-1])
    # This is a Galerkin projection on the fields, so its error is quadratic in the solver's.
    found = np.hstack(answers)
    return found @ np.linalg.solve(energy, found[:first].T), fields


def krylov_response(
    model: KnownModel,
    loads: Loads,
    known: Floats,
    approximate: Floats,
    multipliers: Callable[[Floats], Floats],
    tolerance: float,
) -> Floats:
    """Return an S that is exact on the multipliers on which the fit depends.

    The `known` first columns of S are completed from `approximate`, the S of a smooth medium, by a
    self-scaling block BFGS update. `multipliers(S)` then fits k̄, and returns the multipliers on
    which it depends. Their parts outside the span of the earlier ones are solved for. This repeats
    until the remainder would change k̄ by less than the relative `tolerance`. No field is kept,
    only its products with the loads.
    """
    log, first = model.engine.log, known.shape[1]
    solved = np.eye(len(approximate), first)
    for _ in range(KRYLOV_STEPS):
        energy, predicted = symmetric(solved.T @ known), approximate @ solved
        gram = solved.T @ predicted
        # The coarse basis functions respond differently from the enrichments. So once some have
        # been solved for, take the scale from them alone.
        like = slice(first if len(gram) > first else 0, None)
        ratio = np.linalg.slogdet(energy[like, like])[1] - np.linalg.slogdet(gram[like, like])[1]
        rest = approximate - predicted @ np.linalg.solve(gram, predicted.T)
        response = known @ power(energy, -1) @ known.T + np.exp(ratio / len(gram[like])) * rest
        response = symmetric(response)

        wanted = multipliers(response)
        wanted = wanted - solved @ np.linalg.solve(energy, known.T @ wanted)
        squares, mixes = np.linalg.eigh(wanted.T @ response @ wanted)
        sizes = np.sqrt(abs(squares))
        large = np.flatnonzero(ERROR_PER_SIZE * sizes > tolerance)[::-1]
        if not len(large):
            break
        accuracy = _accuracy(tolerance, sizes.max())
        for new in (wanted @ mixes[:, large] / sizes[large]).T[:, :, None]:
            answer = loads.test(model.operator.solve(loads.apply(new), tolerance=accuracy))
            # Restore the symmetry of S by correcting the new column, which is the least accurate.
            error = known.T @ new - solved.T @ answer
            answer += known @ np.linalg.solve(solved.T @ known, error)
            solved, known = np.hstack([solved, new]), np.hstack([known, answer])
    else:
        log.failure = log.failure or (
            f"The multiplier did not converge in {KRYLOV_STEPS} Krylov steps. Raise "
            "solver.multiplier_tolerance, or set solver.linear to mumps."
        )
    log.truncation = max(log.truncation, MARGIN * ERROR_PER_SIZE * sizes.max())
    return response


def _accuracy(tolerance: float, size: float) -> float:
    """The tolerance of a solve for a part of ψ with this norm, relative to all of it."""
    return min(3 * tolerance / min(size, 1), ROUGHEST)
