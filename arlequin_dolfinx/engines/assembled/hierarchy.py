"""The levels of geometric multigrid on a lattice."""

from functools import reduce

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from ...base.arrays import Floats, Sparse
from ...base.ranks import share
from ..spaces.lattice import Lattice
from ..spaces.space import for_components
from .matrices import from_rows

COARSEST = 2000  # nodes, at most, on the level that multigrid solves directly


def prolongations(grid: Lattice) -> list[PETSc.Mat]:
    """Return the interpolation to each level from the next coarser one, the finest first."""
    levels, lines, comm = [], grid.lines, grid.comm
    while np.prod([len(x) for x in lines]) > COARSEST:
        # Point smoothers only smooth along the axes with the closest nodes: coarsen those.
        steps = [np.ptp(x) / (len(x) - 1) if len(x) > 2 else np.inf for x in lines]
        coarser = [
            np.append(x[:-1:2], x[-1]) if step < 1.6 * min(steps) else x
            for x, step in zip(lines, steps, strict=True)
        ]
        factors = [_interpolation(*pair) for pair in zip(lines, coarser, strict=True)]
        rows, columns = share(comm, len(lines[0])), share(comm, len(coarser[0]))
        across = for_components(reduce(scipy.sparse.kron, factors[1:]), grid.physics.components)
        block = scipy.sparse.kron(factors[0][rows.start : rows.stop], across, "csr")
        levels.append(from_rows(comm, block, len(columns) * across.shape[1]))
        lines = coarser
    return levels


def _interpolation(fine: Floats, coarse: Floats) -> Sparse:
    """Piecewise linear interpolation from the points `coarse` to the points `fine`."""
    left = np.minimum(np.searchsorted(coarse, fine, "right") - 1, len(coarse) - 2)
    t = (fine - coarse[left]) / (coarse[left + 1] - coarse[left])
    rows = np.tile(np.arange(len(fine)), 2)
    matrix = scipy.sparse.csr_array((np.r_[1 - t, t], (rows, np.r_[left, left + 1])))
    matrix.eliminate_zeros()
    return matrix
