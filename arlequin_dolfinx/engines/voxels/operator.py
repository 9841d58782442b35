"""The matrix-free `Operator`: flexible conjugate gradients, which stop on the energy."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ...base.arrays import Floats
from ...base.errors import SolveError
from ...base.memory import release_freed
from ...base.ranks import total
from ...media.material import Material
from ..engine import Boundary, Dirichlet, Periodic
from ..log import SolverLog
from . import kernels
from .corrections import Constants
from .cycle import Cycle
from .stencil import Stencil
from .stopping import Descent

CHUNK = 2**16  # nodes whose residual is taken at once, in double precision
LARGE = 10**6  # Above this many nodes, the memory that built the levels is returned to the system.


class VoxelOperator:
    """It minimizes Φ(u) = A(u, u) − 2 loads · u, and Φ(u) − min Φ is the squared error.

    The solution is summed in double precision, and the steps are computed in `precision`. A solve
    ends only when a fresh evaluation of Φ in double precision confirms the steps' estimate of it.
    """

    def __init__(
        self,
        stencil: Stencil,
        material: Material,
        boundary: Boundary,
        *,
        precision: DTypeLike,
        max_iterations: int,
        log: SolverLog,
        resources: ExitStack,
    ) -> None:
        self._stencil, self._slab, self._precision = stencil, stencil.slab, precision
        self._dirichlet = boundary if isinstance(boundary, Dirichlet) else Dirichlet(())
        self._has_loose_parts = isinstance(boundary, Periodic) and material.has_pores
        self._contrast, self._limit = material.contrast, max_iterations
        self._log, self._resources = log, resources

    def apply(self, u: Floats) -> Floats:
        out = np.empty(u.shape, order="F")
        for field, column in zip(u.T, out.T, strict=True):
            self._products(field, column.__setitem__)
        return out

    def energy(self, fields: Sequence[Floats], u: Floats) -> Floats:
        parts = self._products(u, lambda rows, product: [v[rows].dot(product) for v in fields])
        return total(self._slab.comm, np.reshape(parts, (-1, len(fields))).sum(axis=0))

    def solve(self, loads: Floats, *, tolerance: float, start: Floats | None = None) -> Floats:
        slab = self._slab

        def column(j: int) -> Floats:
            inverse = self._cycle.inverse
            x = slab.vector(float) if start is None else slab.affine(start[:, j])
            if start is not None:
                self._each(lambda i, at: np.copyto(x[i, at], 0, where=inverse[i, at] == 0))
                slab.spread(x)
            self._minimize(x, loads[:, j].reshape(-1, slab.components).T, tolerance)
            return slab.unknowns(x)

        if loads.shape[1] == 1:
            return column(0)[:, None]
        fields = np.empty(loads.shape, order="F")
        for j in range(loads.shape[1]):
            fields[:, j] = column(j)
        return fields

    def relax(self, strain: Floats, *, tolerance: float, start: Floats | None = None) -> Floats:
        slab, x = self._slab, self._slab.affine(strain)
        coarse = self._cycle.coarse
        if start is not None:
            x[:, slab.own] = start.reshape(-1, slab.components).T
        if not (self._has_loose_parts and isinstance(coarse, Constants)):
            self._minimize(x, None, tolerance)
            return slab.unknowns(x)
        # Restore each cluster's mean, or its free constant would depend on the ranks and threads.
        before = coarse.cluster_sums(x[0])
        self._minimize(x, None, tolerance)
        shift = self._vectors[2]
        shift[:] = 1
        counts = np.maximum(coarse.cluster_sums(shift[0]), 1)
        shift[:] = 0
        coarse.add(shift[0], (before - coarse.cluster_sums(x[0])) / counts, 1.0)
        slab.spread(shift)
        x += shift
        return slab.unknowns(x)

    def _products[R](self, u: Floats, use: Callable[[slice, Floats], R]) -> list[R]:
        """Pass A u to `use`, a few planes at a time, so that no whole field is copied."""
        slab, grid, c = self._slab, self._slab.grid, self._slab.components
        nodal, plane = grid.planes_of(u), grid.plane_size

        def part(planes: range) -> R:
            first, count = (planes.start - grid.planes.start) * plane, len(planes) * plane
            piece, out = np.zeros((c, count + 2 * slab.margin)), np.empty((c, count))
            for row, values in zip(
                piece, nodal(range(planes.start - 1, planes.stop + 1)), strict=True
            ):
                row[slab.margin - plane : plane - slab.margin] = values.ravel()
            at = slice(slab.margin + first, slab.margin + first + count)
            self._stencil.sweep(kernels.PRODUCT, out, piece, at, skipped=first)
            return use(slice(c * first, c * (first + count)), out.T.ravel())

        return slab.team.map(part, grid.runs(grid.planes))

    @cached_property
    def _cycle(self) -> Cycle:
        with self._log.clock("factorize"):
            cycle = Cycle(self._stencil, self._dirichlet, self._contrast, self._resources)
        if self._slab.length > LARGE:
            release_freed()
        return cycle

    @cached_property
    def _vectors(self) -> list[Floats]:
        return [self._slab.vector(self._precision) for _ in range(5)]

    def _minimize(self, x: Floats, loads: Floats | None, tolerance: float) -> None:
        cycle, log = self._cycle, self._log
        with log.clock("solve"):
            descent = Descent(
                self._restart(x, loads), tolerance, self._contrast, self._precision, self._limit
            )
            while not descent.is_over:
                self._descend(cycle, x, descent)
                descent.verify(self._restart(x, loads))
        log.iterations = max(log.iterations, len(descent.gains))
        if descent.failure and self._precision == np.float32 and len(descent.gains) < self._limit:
            self._precision = np.float64  # Single precision has failed on this material.
            del self._vectors
            self._minimize(x, loads, tolerance)
            return
        log.failure = log.failure or descent.failure
        log.meter.next()

    def _restart(self, x: Floats, loads: Floats | None) -> float:
        """Recompute the residual and its first relaxation from x, and return Φ."""
        slab, cycle, (r, z, *_) = self._slab, self._cycle, self._vectors
        slab.exchange(x)

        chunk = max(CHUNK, 4 * slab.margin * self._stencil.is_modal)

        def part(whole: slice) -> float:
            value, buffer = 0.0, np.empty(slab.components * chunk)
            for start in range(whole.start, whole.stop, chunk):
                at = slice(start, min(start + chunk, whole.stop))
                products = buffer[: slab.components * (at.stop - start)].reshape(len(x), -1)
                value += self._stencil.sweep(kernels.PRODUCT, products, x, at)
                for i, product in enumerate(products):
                    if loads is not None:
                        value -= 2 * loads[i, slab.inside(at)].dot(x[i, at])
                        product -= loads[i, slab.inside(at)]
                    inverse = cycle.inverse[i, at]
                    kernels.restart(r[i, at], z[i, at], product, inverse, cycle.weights[0])
            return value

        value = self._over_parts(part)
        if not np.isfinite(value):
            raise SolveError("A linear solve gave values that are not finite.")
        return float(value)

    def _descend(self, cycle: Cycle, x: Floats, descent: Descent) -> None:
        r, z, work, p, q = self._vectors
        curvature: Any = np.inf

        def take_step() -> bool:
            nonlocal z, work, curvature
            z, work = cycle.apply(r, z, work)
            overlap, slope = self._sum(lambda i, at: kernels.dots(z[i, at], q[i, at], r[i, at]))
            self._each(lambda i, at: kernels.combine(p[i, at], -overlap / curvature, z[i, at], 1.0))
            self._slab.exchange(p)
            curvature = self._over_parts(lambda at: self._stencil.sweep(kernels.PRODUCT, q, p, at))
            step = float(slope / curvature) if curvature > 0 else 0.0
            vectors = (x, r, z, p, q, cycle.inverse)
            self._each(
                lambda i, at: kernels.advance(*(v[i, at] for v in vectors), step, cycle.weights[0])
            )
            goes_on = descent.goes_on(step * slope)
            self._log.meter.within(descent.share)
            return goes_on

        while take_step():
            pass

    def _each[R](self, function: Callable[[int, slice], R]) -> list[list[R]]:
        """Call it for each component, on each thread's nodes."""
        slab = self._slab
        return slab.team.map(
            lambda at: [function(i, at) for i in range(slab.components)], slab.parts
        )

    def _over_parts(self, function: Callable[[slice], float]) -> Floats:
        slab = self._slab
        return total(slab.comm, np.array(sum(slab.team.map(function, slab.parts))))[()]

    def _sum(self, function: Callable[[int, slice], object]) -> Floats:
        return total(self._slab.comm, np.array(self._each(function)).sum(axis=(0, 1)))[()]
