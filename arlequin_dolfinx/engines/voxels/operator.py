"""The matrix-free `Operator`: flexible conjugate gradients, which stop on the energy."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ...base.arrays import Floats
from ...base.errors import SolveError
from ...base.ranks import total
from ..log import SolverLog
from . import kernels
from .cycle import Cycle
from .stencil import Stencil
from .stopping import Descent

CHUNK = 2**16  # nodes whose residual is taken at once, in double precision


class VoxelOperator:
    """It minimizes Φ(u) = A(u, u) − 2 loads · u, and Φ(u) − min Φ is the squared error.

    The solution is summed in double precision, and the steps are found in `precision`. A solve ends
    only when Φ, taken afresh in double precision, is what the steps said that it would be.
    """

    def __init__(
        self,
        stencil: Stencil,
        held: tuple[int, ...],
        *,
        precision: DTypeLike,
        contrast: float,
        max_iterations: int,
        log: SolverLog,
        resources: ExitStack,
    ) -> None:
        self._stencil, self._slab, self._held, self._precision = (
            stencil,
            stencil.slab,
            held,
            precision,
        )
        self._contrast, self._limit, self._log, self._resources = (
            contrast,
            max_iterations,
            log,
            resources,
        )

    def apply(self, u: Floats) -> Floats:
        slab = self._slab

        def column(j: int) -> Floats:
            x, out = slab.padded(u[:, j]), np.empty((slab.components, slab.own.stop - slab.margin))
            slab.exchange(x)
            self._each(
                lambda i, at: self._stencil.sweep(
                    kernels.PRODUCT, out[i, slab.inside(at)], x, i, at
                )
            )
            return out.T.ravel()

        return _columns(column, u.shape)

    def solve(self, loads: Floats, *, tolerance: float, start: Floats | None = None) -> Floats:
        slab, starts = self._slab, [] if start is None else [self._slab.padded(x) for x in start.T]
        del start  # The caller may have no more use for it.

        def column(j: int) -> Floats:
            x = starts[j] if starts else slab.vector(float)
            if starts:
                x *= self._cycle.inverse > 0
                slab.spread(x)
            return self._minimize(x, loads[:, j].reshape(-1, slab.components).T, tolerance)

        return _columns(column, loads.shape)

    def relax(self, imposed: Floats, *, tolerance: float) -> Floats:
        shape, fields = imposed.shape, [self._slab.padded(x) for x in imposed.T]
        del imposed  # The caller may have no more use for it, and the levels need the room.
        return _columns(lambda j: self._minimize(fields[j], None, tolerance), shape)

    @cached_property
    def _cycle(self) -> Cycle:
        with self._log.clock("factorize"):
            return Cycle(self._stencil, self._held, self._resources)

    @cached_property
    def _vectors(self) -> list[Floats]:
        return [self._slab.vector(self._precision) for _ in range(5)]

    def _minimize(self, x: Floats, loads: Floats | None, tolerance: float) -> Floats:
        cycle, log = self._cycle, self._log
        with log.clock("solve"):
            descent = Descent(
                self._restart(x, loads), tolerance, self._contrast, self._precision, self._limit
            )
            while not descent.is_over:
                self._descend(cycle, x, descent)
                descent.verify(self._restart(x, loads))
        log.iterations = max(log.iterations, len(descent.gains))
        import os

        if os.environ.get("VV"):
            print(
                len(descent.gains),
                descent._restarts,
                tolerance,
                " ".join(f"{g / descent._size:.0e}" for g in descent.gains[:40]),
            )
        log.steps += len(descent.gains)
        log.failure = log.failure or descent.failure
        return self._slab.unknowns(x)

    def _restart(self, x: Floats, loads: Floats | None) -> float:
        """Set the residual, and its first relaxation, from x itself. Returns Φ."""
        slab, cycle, (r, z, *_) = self._slab, self._cycle, self._vectors
        slab.exchange(x)

        def part(i: int, whole: slice) -> float:
            value, buffer = 0.0, np.empty(CHUNK)
            for start in range(whole.start, whole.stop, CHUNK):
                at = slice(start, min(start + CHUNK, whole.stop))
                product = buffer[: at.stop - start]
                value += self._stencil.sweep(kernels.PRODUCT, product, x, i, at)
                if loads is not None:
                    value -= 2 * loads[i, slab.inside(at)] @ x[i, at]
                    product -= loads[i, slab.inside(at)]
                kernels.restart(r[i, at], z[i, at], product, cycle.inverse[i, at], cycle.weights[0])
            return value

        value = self._sum(part)
        if not np.isfinite(value):
            raise SolveError("A linear solve gave values that are not finite.")
        return float(value)

    def _descend(self, cycle: Cycle, x: Floats, descent: Descent) -> None:
        r, z, work, p, q = self._vectors
        curvature = np.inf

        def take_step() -> bool:
            nonlocal z, work, curvature
            z, work = cycle.apply(r, z, work)
            overlap, slope = self._sum(lambda i, at: kernels.dots(z[i, at], q[i, at], r[i, at]))
            self._each(lambda i, at: kernels.combine(p[i, at], -overlap / curvature, z[i, at], 1.0))
            self._slab.exchange(p)
            curvature = self._sum(
                lambda i, at: self._stencil.sweep(kernels.PRODUCT, q[i, at], p, i, at)
            )
            step = float(slope / curvature) if curvature > 0 else 0.0
            vectors = (x, r, z, p, q, cycle.inverse)
            self._each(
                lambda i, at: kernels.advance(*(v[i, at] for v in vectors), step, cycle.weights[0])
            )
            return descent.goes_on(step * slope)

        while take_step():
            pass

    def _each[R](self, function: Callable[[int, slice], R]) -> list[list[R]]:
        """Call it for each component, on each thread's nodes."""
        slab = self._slab
        return slab.team.map(
            lambda at: [function(i, at) for i in range(slab.components)], slab.parts
        )

    def _sum(self, function: Callable[[int, slice], object]) -> Floats:
        return total(self._slab.comm, np.array(self._each(function)).sum(axis=(0, 1)))[()]


def _columns(column: Callable[[int], Floats], shape: tuple[int, ...]) -> Floats:
    if shape[1] == 1:
        return column(0)[:, None]
    columns = np.empty(shape, order="F")
    for j in range(shape[1]):
        columns[:, j] = column(j)
    return columns
