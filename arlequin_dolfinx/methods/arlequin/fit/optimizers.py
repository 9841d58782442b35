"""Minimizing J over the symmetric positive definite k̄: problem (7) of the paper."""

from collections.abc import Callable

import numpy as np

from ....base.arrays import Floats
from ....base.tensors import is_positive_definite, power
from ...method import MethodResult, Step
from .misfit import Misfit

TRUSTED = 1e-4  # A relative step below this is always accepted: rounding may hide the fall of J.


def newton(misfit: Misfit, theta: Floats, tolerance: float, limit: int | None) -> MethodResult:
    """Take Newton steps until one changes k̄ by less than `tolerance`, relative, in each direction.

    Where J is not convex the step is Gauss–Newton's. No step takes away more than nine tenths of
    k̄ in any direction, which keeps it definite, and a step is halved until J falls.
    """
    tensor, point = misfit.unknowns.tensor, misfit.at(theta)
    history = [Step(tensor(theta), point.misfit)]
    for _ in range(limit or 50):
        slopes = point.derivatives()
        convex = is_positive_definite(slopes.hessian)
        matrix = slopes.hessian if convex else slopes.gauss_newton
        step = -np.linalg.lstsq(matrix, slopes.gradient)[0]
        root = power(tensor(point.theta), -0.5)
        change = np.linalg.eigvalsh(root @ tensor(step) @ root)
        size = np.abs(change).max()
        length = 1 / max(1, -change[0] / 0.9, change[-1] / 9)
        trial = misfit.at(point.theta + length * step)
        while trial.misfit > point.misfit and length * size > TRUSTED:
            length /= 2
            trial = misfit.at(point.theta + length * step)
        point = trial
        history.append(Step(tensor(point.theta), point.misfit))
        if size < tolerance:
            break
    return MethodResult(
        history[-1].tensor, bool(size < tolerance), len(history) - 1, tuple(history)
    )


def nelder_mead(misfit: Misfit, theta: Floats, tolerance: float, limit: int | None) -> MethodResult:
    """Minimize with no derivative, until the simplex is smaller than `tolerance` relative to k̄.

    A simplex that has travelled far may have collapsed on the way, so the search then restarts from
    its result.
    """
    import scipy.optimize

    tensor, limit = misfit.unknowns.tensor, limit or 1000 * len(theta)
    history = [Step(tensor(theta), misfit.at(theta).misfit)]

    def objective(x: Floats) -> float:
        return misfit.at(x).misfit if is_positive_definite(tensor(x)) else np.inf

    def remember(intermediate_result: scipy.optimize.OptimizeResult) -> None:
        history.append(Step(tensor(intermediate_result.x), intermediate_result.fun))

    while True:
        scale = np.abs(theta).max()
        options = {
            "initial_simplex": np.vstack([theta, theta + 0.05 * scale * np.eye(len(theta))]),
            "xatol": tolerance * scale,
            "fatol": np.inf,
            "maxiter": limit + 1 - len(history),
        }
        found = scipy.optimize.minimize(
            objective, theta, method="Nelder-Mead", callback=remember, options=options
        )
        is_near = np.abs(found.x - theta).max() < np.abs(found.x).max() / 2
        theta = found.x
        if is_near or not found.success:
            return MethodResult(
                tensor(theta), bool(found.success), len(history) - 1, tuple(history)
            )


OPTIMIZERS: dict[str, Callable[[Misfit, Floats, float, int | None], MethodResult]] = {
    "newton": newton,
    "nelder-mead": nelder_mead,
}
