"""Periodic conditions, by folding each upper face of the sample on the lower one."""

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from ...base.arrays import Ints
from ...base.errors import InputError
from ...media.joints import NOT_PERIODIC
from ..spaces.interface_elements import InterfaceElementSpace
from ..spaces.space import Space, for_components
from .matrices import from_rows


def folding(space: Space, axes: tuple[int, ...]) -> PETSc.Mat:
    """T, square, which gives each node on an upper face the value of its image on the lower."""
    comm, count = space.comm, space.size // space.physics.components
    counts = comm.allgather(count)
    numbers = sum(counts[: comm.rank]) + np.arange(count)
    masters = (
        space.masters(axes)
        if isinstance(space, InterfaceElementSpace)
        else _masters(space, numbers, axes)
    )
    # The zeros keep a diagonal entry in Tᵀ A T for the nodes that are folded away.
    away = np.flatnonzero(masters != numbers)
    entries = (
        np.r_[np.ones(count), np.zeros(len(away))],
        (np.r_[np.arange(count), away], np.r_[masters, numbers[away]]),
    )
    of_nodes = scipy.sparse.csr_array(entries, shape=(count, sum(counts)))
    matrix = from_rows(comm, for_components(of_nodes, space.physics.components), space.size)
    matrix.setBlockSize(space.physics.components)
    return matrix


def _masters(space: Space, numbers: Ints, axes: tuple[int, ...]) -> Ints:
    from scipy.spatial import KDTree

    comm, t = space.comm, space.nodes / space.half
    folds = np.isin(range(t.shape[1]), axes)
    is_high = (t > 1 - 1e-9) & folds
    upper, lower = is_high.any(axis=1), ((t < 1e-9 - 1) & folds).any(axis=1)
    targets, target_numbers = (
        np.concatenate(comm.allgather(x[lower & ~upper])) for x in (t, numbers)
    )
    distance, image = KDTree(targets).query(np.where(is_high[upper], -1, t[upper]))
    unmatched = set(range(len(targets))).difference(*comm.allgather(image.tolist()))
    if comm.allreduce(bool((distance > 1e-7).any())) or unmatched:
        raise InputError(NOT_PERIODIC)
    masters = numbers.copy()
    masters[upper] = target_numbers[image]
    return masters
