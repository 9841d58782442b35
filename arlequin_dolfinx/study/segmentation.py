"""The uncertainty of a threshold or a grey map, from blocks that are segmented otherwise."""

import numpy as np

from ..base.arrays import Floats
from ..base.ranks import agreed
from ..base.tensors import quotient
from ..media.images.alternatives import Scan
from .planning.plan import Plan
from .refinement.pieces import solve_pieces
from .run import Run


def segmentation_error(plan: Plan, run: Run) -> Floats | None:
    """Collective. For each load, the greater relative change of K under the two alternatives.

    None if the medium has no alternatives, or if a solve fails. It does not depend on the mesh.
    """
    medium = plan.medium
    if not isinstance(medium, Scan) or medium.alternatives is None:
        return None
    with agreed(run.comm):
        sample = medium.realization(0)
    pieces = medium.alternatives.samples(sample)
    is_period = plan.case.method == "periodic" and pieces[0].labels.shape == sample.labels.shape
    solved = solve_pieces(plan, pieces, "periodic" if is_period else "mixed", run, filtered=False)
    if solved is None:
        return None
    diagonals = solved[:, 0].diagonal(axis1=-2, axis2=-1).mean(axis=1)
    own, *others = diagonals.reshape(-1, 3, plan.physics.loads).mean(axis=0)
    change = abs(others - own).max(axis=0)
    # Where the blocks carry nothing as they are, an alternative that does changes everything.
    return quotient(change, np.where(own > 1e-6 * change, own, change))
