"""Periodic conditions, by folding each upper face of the sample on the lower one."""

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from ...base.errors import InputError
from ..spaces.space import Space, for_components
from .matrices import from_rows


def folding(space: Space) -> PETSc.Mat:
    """T, square, which gives each node on an upper face the value of its image on the lower."""
    from scipy.spatial import KDTree

    comm, t = space.comm, space.nodes / space.half
    counts = comm.allgather(len(t))
    numbers = sum(counts[: comm.rank]) + np.arange(len(t))
    upper, lower = (t > 1 - 1e-9).any(axis=1), (t < 1e-9 - 1).any(axis=1)
    targets, target_numbers = (
        np.concatenate(comm.allgather(x[lower & ~upper])) for x in (t, numbers)
    )
    distance, image = KDTree(targets).query(np.where(t[upper] > 1 - 1e-9, -1, t[upper]))
    unmatched = set(range(len(targets))).difference(*comm.allgather(image.tolist()))
    if comm.allreduce(bool((distance > 1e-7).any())) or unmatched:
        raise InputError(
            "Periodic conditions need the same nodes on facing sides of the mesh. Make the mesh "
            "periodic in gmsh, or use another method."
        )
    masters = numbers.copy()
    masters[upper] = target_numbers[image]
    # The zeros keep a diagonal entry in Tᵀ A T for the nodes that are folded away.
    rows = np.r_[np.arange(len(t)), np.flatnonzero(upper)]
    entries = (
        np.r_[np.ones(len(t)), np.zeros(upper.sum())],
        (rows, np.r_[masters, numbers[upper]]),
    )
    of_nodes = scipy.sparse.csr_array(entries, shape=(len(t), sum(counts)))
    return from_rows(comm, for_components(of_nodes, space.physics.components), space.size)
