"""The control of the multigrid's coarse levels, for conductors and solids alike.

Functions that are constant or rigid on aggregates approximate poorly, so a V-cycle would converge
more slowly with each added level. The K-cycle makes up for that with two steps of flexible
conjugate gradients on a level. `levels.py` supplies the levels of a conductor, and `rigid.py` those
of a solid.

References
----------
Y. Notay and P. S. Vassilevski, Recursive Krylov-based multigrid cycles, Numer. Linear Algebra
Appl. 15 (2008).
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Protocol

import numpy as np

from ...base.arrays import Floats
from .hierarchy import Network

# Ratios of the count of nodes on a finer level to that on this one.
STALLED = 1.5  # Below it, coarsening inside the blocks has stalled, so the level is gathered.
EXHAUSTED = 1.1  # Below it, a gathered level cannot be coarsened either, so it is factorized.
TWICE = 3.0  # A level takes two steps if it is this much smaller than the last level that did.
# Galerkin's matrix on aggregates is too stiff, so the coarse correction is multiplied by this.
BOOST = 1.5


class CoarseSolver(Protocol):
    def solve(self, b: Floats) -> Floats:
        """Return an approximate solution, valid until the next call. It may overwrite b."""

    def set_ground(self, ground: Floats) -> None:
        """Tie each node to the ground by this conductance, or by this block of stiffness.

        That is all that the coarse levels know of the boundary condition, so one hierarchy serves
        every condition. It must be called before the first solve. Collective.
        """


class Level(Protocol):
    """The smoother of one level, and its transfers to and from the next coarser one."""

    def set_ground(self, ground: Floats) -> Floats:
        """As for a `CoarseSolver`. Return the ground of the next level."""

    def descend(self, b: Floats, x: Floats) -> Floats:
        """Set x by smoothing from zero, and return its residual restricted to the next level."""

    def ascend(self, b: Floats, x: Floats, correction: Floats, ax: Floats) -> None:
        """Add the next level's correction to x, smooth it, and set `ax` to A x."""

    def dots(self, a: Floats, b: Floats, c: Floats) -> Floats:
        """Return a · b and a · c, summed over the ranks."""

    def combine(self, y: Floats, a: float, x: Floats, b: float) -> None:
        """Set y to a y + b x."""


class CoarseMatrix(Protocol):
    """The matrix of one level, before a solver is chosen for it."""

    @property
    def network(self) -> Network:
        """The nodes, with their distribution over the ranks and threads."""

    @property
    def width(self) -> int:
        """The number of unknowns of each node."""

    @property
    def limits(self) -> tuple[int, int]:
        """The counts of nodes up to which it is factorized, and up to which it is gathered."""

    def gathered(self) -> "CoarseMatrix":
        """Return the whole matrix on each rank, in one block."""

    def factorized(self) -> CoarseSolver:
        """Return a direct solver. The matrix must be whole on this rank."""

    def coarsened(self, resources: ExitStack) -> tuple[Level, "CoarseMatrix"]:
        """Return this matrix's smoother and transfers, and the next coarser matrix."""


def coarse_solver(
    matrix: CoarseMatrix,
    resources: ExitStack,
    cycle: "type[KCycle] | None" = None,
    finer: float = np.inf,
    doubled: float = np.inf,
) -> CoarseSolver:
    """Choose whether to gather a level, to factorize it, or to coarsen it further. Collective.

    `cycle` replaces the K-cycle. `finer` is the count of nodes on the next finer level, and
    `doubled` that on the last level that takes two steps.
    """
    network, (direct, gathered) = matrix.network, matrix.limits
    size = int(network.starts[-1])
    is_whole = network.comm.size == 1 and len(network.blocks) == 1 and not len(network.cut.c)
    if not is_whole and (size <= gathered or size * STALLED > finer):
        return Gathered(matrix, coarse_solver(matrix.gathered(), resources, cycle, doubled=doubled))
    if is_whole and (size <= direct or size * EXHAUSTED > finer):
        return matrix.factorized()
    twice = size * TWICE <= doubled
    level, coarse = matrix.coarsened(resources)
    below = coarse_solver(coarse, resources, cycle, size, size if twice else doubled)
    return (cycle or KCycle)(level, below, matrix.width * network.size, twice=twice)


class KCycle:
    """One multigrid cycle, or two steps of flexible conjugate gradients preconditioned by it."""

    def __init__(self, level: Level, coarse: CoarseSolver, unknowns: int, *, twice: bool) -> None:
        self.level, self.coarse = level, coarse
        self._vectors = np.zeros((4 if twice else 2, unknowns))

    def set_ground(self, ground: Floats) -> None:
        self.coarse.set_ground(self.level.set_ground(ground))

    def solve(self, b: Floats) -> Floats:
        level, (x, ax, *second_step) = self.level, self._vectors
        self._cycle(b, x, ax)
        if not second_step:
            return x
        energy, work = level.dots(x, ax, b)
        if not energy > 0:
            return x
        step, (y, ay) = work / energy, second_step
        level.combine(b, 1.0, ax, -step)
        self._cycle(b, y, ay)
        (own, cross), (work, _) = level.dots(y, ay, ax), level.dots(y, b, b)
        rest = own - cross**2 / energy  # the energy of the part of y that is A-orthogonal to x
        second = work / rest if rest > 1e-10 * abs(own) else 0.0
        level.combine(x, step - second * cross / energy, y, second)
        return x

    def _cycle(self, b: Floats, x: Floats, ax: Floats) -> None:
        self.level.ascend(b, x, self.coarse.solve(self.level.descend(b, x)), ax)


class LinearCycle(KCycle):
    """One cycle, or two steps of Richardson's iteration. It is symmetric and positive definite."""

    def __init__(self, level: Level, coarse: CoarseSolver, unknowns: int, *, twice: bool) -> None:
        super().__init__(level, coarse, unknowns, twice=twice)
        # The factor by which one cycle can overshoot. Two steps are stable only below 2.
        below = coarse.whole if isinstance(coarse, Gathered) else coarse
        overshoot = BOOST * (below.overshoot if isinstance(below, LinearCycle) else 1)
        self.overshoot: float = 1 if twice else overshoot
        self._step = BOOST / overshoot

    def solve(self, b: Floats) -> Floats:
        x, ax, *second_step = self._vectors
        self._cycle(b, x, ax)
        if second_step:
            self.level.combine(b, 1.0, ax, -self._step)
            self._cycle(b, *second_step)
            self.level.combine(x, self._step, second_step[0], self._step)
        return x


class Gathered:
    """Each rank solves the whole level, so that no coarser level needs communication."""

    def __init__(self, matrix: CoarseMatrix, whole: CoarseSolver) -> None:
        self._comm, self._starts = matrix.network.comm, matrix.width * matrix.network.starts
        self.whole = whole

    def set_ground(self, ground: Floats) -> None:
        self.whole.set_ground(np.concatenate(self._comm.allgather(ground)))

    def solve(self, b: Floats) -> Floats:
        return self.on_whole(self.whole.solve, b)

    def on_whole(self, function: Callable[[Floats], Floats], own: Floats) -> Floats:
        """Apply a function to the gathered vector, and return this rank's part of the result."""
        whole, rank = np.empty(self._starts[-1]), self._comm.rank
        self._comm.Allgatherv(own, [whole, np.diff(self._starts)])
        return function(whole)[self._starts[rank] : self._starts[rank + 1]]
