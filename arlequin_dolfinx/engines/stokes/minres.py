"""The minimal residual method for the Stokes system, which is symmetric and indefinite.

References
----------
C. C. Paige and M. A. Saunders, Solution of sparse indefinite systems of linear equations, SIAM J.
Numer. Anal. 12 (1975).
"""

import math

import numpy as np

from ...base.arrays import Floats
from ...case.settings import SolverSettings
from ..log import SolverLog
from . import sweeps
from .grid import Grid
from .preconditioner import Preconditioner

GAIN = 10  # by which a restart must lower the squared residual, or else rounding errors outweigh it


def solve(
    grid: Grid, preconditioner: Preconditioner, axis: int, settings: SolverSettings, log: SolverLog
) -> Floats:
    """The flow x under a unit force f along an axis. Collective.

    It stops once the squared norm of the true residual r, as the preconditioner measures it, is
    `settings.tolerance`² times the dissipation. It starts in single precision, and goes on in
    double where that is not enough.
    """
    x, steps, previous = grid.vector(np.float32), 0, math.inf
    while True:
        r, z = residual(grid, x, axis), grid.vector(x.dtype)
        size, dissipation = preconditioner.apply(z, r), work(grid, x, axis, x, r)
        if size <= settings.tolerance**2 * dissipation:
            break
        is_stalled = not size * GAIN < previous
        if steps >= settings.max_iterations or (is_stalled and x.dtype == np.float64):
            cause, remedy = "solver.max_iterations", "Raise solver.max_iterations"
            if steps < settings.max_iterations:
                cause, remedy = "rounding errors outweigh it", "Raise solver.tolerance"
            log.failure = log.failure or (
                f"A solve of the flow stopped short of its tolerance after {steps} iterations "
                f"({cause}). {remedy}."
            )
            break
        if is_stalled:
            x, previous = x.astype(np.float64), math.inf
            continue
        steps += _steps(grid, preconditioner, axis, x, r, z, size, settings, steps, log)
        previous = size
        del r, z
    log.iterations = max(log.iterations, steps)
    log.meter.next()
    return x


def residual(grid: Grid, x: Floats, axis: int) -> Floats:
    grid.product(r := grid.vector(x.dtype), x)
    np.negative(r, out=r)
    grid.add_force(r, axis)
    return r


def work(grid: Grid, x: Floats, axis: int, y: Floats, r: Floats) -> float:
    """The sum of the velocities of y along the axis of the force that drives x. Collective.

    r is the residual of y. The term x · r makes the error quadratic in the errors of the fields.
    """
    grid.add_force(force := grid.vector(y.dtype), axis)
    return grid.summed(sweeps.dot, force, y) + grid.summed(sweeps.dot, x, r)


def _steps(
    grid: Grid,
    preconditioner: Preconditioner,
    axis: int,
    x: Floats,
    v: Floats,
    z: Floats,
    size: float,
    settings: SolverSettings,
    done: int,
    log: SolverLog,
) -> int:
    """Improve x, from its residual v and the preconditioned z. Return the count of steps.

    v and z become Lanczos's vectors, and keep `beta` times their unit length.
    """
    old, product, direction, older = (grid.vector(x.dtype) for _ in range(4))
    beta = left = math.sqrt(size)
    before, cos, sin, old_cos, old_sin = 1.0, 1.0, 0.0, 1.0, 0.0
    floor = size * (10 * float(np.finfo(x.dtype).eps)) ** 2
    step = 0
    while done + step < settings.max_iterations:
        step += 1
        alpha = grid.product(product, z) / beta**2
        grid.each(sweeps.recur, old, -beta / before, product, 1 / beta, v, -alpha / beta)
        after = math.sqrt(max(preconditioner.apply(product, old), 0))
        # Two Givens rotations turn the new column of Lanczos's tridiagonal matrix, and a third
        # makes it triangular.
        pivot, near = cos * alpha - old_cos * sin * beta, sin * alpha + old_cos * cos * beta
        length, far = math.hypot(pivot, after), old_sin * beta
        if not length > 0:
            break
        old_cos, old_sin, cos, sin = cos, sin, pivot / length, after / length
        scale = 1 / (beta * length)
        grid.each(sweeps.recur, older, -far / length, z, scale, direction, -near / length)
        flow = grid.summed(sweeps.advance, x, older, cos * left, axis)
        left *= -sin
        # The margin allows for the error of `flow`, which is of first order.
        wanted = max(0.8 * settings.tolerance**2 * flow, floor)
        if left**2 <= wanted:
            break
        if not done:
            log.meter.within(math.log(left**2 / size) / math.log(wanted / size))
        v, old, z, product, direction, older = old, v, product, z, older, direction
        before, beta = beta, after
    return step
