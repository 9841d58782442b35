"""Where between its two sides a sample's tensor lies."""

from dataclasses import replace

import numpy as np

from ...base.tensors import correlations
from ..run import Run
from ..trust.extrapolation import Placement, gap, place
from ..trust.reading import Reading
from .pieces import BLOCKS, FINEST, blocks, solved

NEGLIGIBLE = 1e-3  # a gap, relative, that is not worth the solves
# Fine cells along a side, by dimension: of a sample that is taken whole, and of a block.
WHOLE, BLOCK = {2: 96, 3: 32}, {2: 32, 3: 16}
ONE_BLOCK = 0.1  # the error, in shares of the gap, of a filtered block of a periodic medium


def placement(reading: Reading, run: Run) -> Placement | None:
    """Collective. None where there is nothing to refine, or no gap to speak of."""
    plan, tensors = reading.plan, run.comm.bcast(reading.solution.tensors)
    if plan.sample.mesh is not None or abs(gap(tensors)).max() < NEGLIGIBLE:
        return None
    sample, d = replace(plan.sample, refine=min(plan.sample.refine, FINEST)), plan.sample.dimension
    is_whole = np.prod(sample.fine_shape) <= WHOLE[d] ** d
    method = "periodic" if is_whole and plan.case.method == "periodic" else "mixed"
    pieces = [sample] if is_whole else blocks(sample, BLOCK[d], BLOCKS)
    # Plates hold a slanted flux back, so their gap is not that of a tensor with such entries.
    skew = abs(correlations(tensors["tensor"]) - np.eye(plan.physics.loads)).max(axis=0)
    skew *= method == "mixed" and not (plan.is_between_plates or reading.is_slanted)
    axes = np.eye(plan.physics.loads)
    if reading.is_slanted:
        axes = np.linalg.eigh(tensors["tensor"])[1]
        method, pieces, skew = "dirichlet", blocks(sample, WHOLE[d], 1), skew + ONE_BLOCK
    tasks = [(replace(x, refine=x.refine * factor), method) for factor in (1, 2) for x in pieces]
    if (found := solved(plan, tasks, run)) is None:
        return None
    coarse, fine = np.split(found, 2)
    return place(coarse, fine, tensors, axes, skew)
