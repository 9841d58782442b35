"""The paper's initial guess: equation (29) of section 3.2, and (50) of appendix C for a matrix."""

import numpy as np

from ....base.arrays import Floats
from ....base.tensors import is_positive_definite
from .misfit import Misfit, inner


def improved(misfit: Misfit, theta: Floats) -> Floats:
    """Return the θ that comes closest to making ū linear, judged from one solve at `theta`.

    It minimizes ‖π(U(k̄₀) − M(k̄) U_target)‖², summed over the loads. The norm is over ū alone. The
    paper's norm also counts the fine unknowns, which dominate it, so that the guess hardly moves.
    """
    point = misfit.at(theta)
    matrix, vector = np.zeros((len(theta),) * 2), np.zeros(len(theta))
    for state in point.states:
        z = state.solve_each([state.coarse.force(e) for e in point.basis]).w
        matrix += inner(z, z)
        vector += np.tensordot(z, state.departure.w)
    guess = theta - np.linalg.solve(matrix, vector)
    return guess if is_positive_definite(misfit.unknowns.tensor(guess)) else theta
