"""How far a side that has no partner is from the limit of fine meshes."""

from dataclasses import replace

import numpy as np

from ...media.sample import Sample
from ..planning.plan import Plan
from ..run import Run
from ..trust import trend
from ..trust.reading import Reading
from ..trust.trend import Trend
from .pieces import BLOCKS, FINEST, blocks, roughness, solved

# Fine cells along a side, by dimension: of a sample that is taken whole, of a block, and of the
# blocks that give the rate, which are refined twice.
WHOLE, BLOCK, SMALL = {2: 128, 3: 24}, {2: 48, 3: 16}, {2: 32, 3: 8}
CHEAPER = 1.6  # the factor on those sides for the two-point scheme


def trend_of(reading: Reading, run: Run) -> Trend | None:
    """Collective. None if a solve fails."""
    plan, tensor = reading.plan, run.comm.bcast(reading.findings.tensors["tensor"])
    sample, d = replace(plan.sample, refine=min(plan.sample.refine, FINEST)), plan.sample.dimension
    rough = roughness(sample.material)
    # Plates, and only they, bend the field of a uniform medium or of layers.
    is_exact = np.count_nonzero(rough) <= plan.is_whole_period
    if not tensor.any() or (is_exact and (plan.is_default or not plan.is_between_plates)):
        return Trend(0 * tensor, 0.0, trend.USUAL)
    factor = 1 if plan.sides[0].conforming else CHEAPER
    whole, block, least = (int(factor * x[d]) for x in (WHOLE, BLOCK, SMALL))
    is_whole, is_small = (np.prod(sample.fine_shape) <= x**d for x in (whole, least))
    large = [sample] if is_whole else blocks(sample, block, BLOCKS)
    small = [sample] if is_small else blocks(sample, least, 2)
    tasks = [
        (replace(x, refine=x.refine * finer), _method(plan, x, is_whole=x is sample))
        for pieces, factors in ((small, (1, 2, 4)), ([] if is_small else large, (1, 2)))
        for x in pieces
        for finer in factors
    ]
    if (found := solved(plan, tasks, run)) is None:
        return None
    triples = found[: 3 * len(small)].reshape(-1, 3, *tensor.shape)
    pairs = triples[:, :2] if is_small else found[3 * len(small) :].reshape(-1, 2, *tensor.shape)
    closing = trend.closing_of(triples)
    if is_whole:
        own = trend.of_the_sample(pairs[0, 0], pairs[0, 1], closing)
    else:
        scales = [(rough.sum() + 1e-12) / (roughness(x.material).sum() + 1e-12) for x in large]
        own = trend.of_blocks(pairs, np.minimum(scales, 2), tensor, closing)
    return own.on_the_finer_mesh(np.log2(plan.sample.refine / sample.refine))


def _method(plan: Plan, piece: Sample, *, is_whole: bool) -> str:
    """The one whose faces add the least error of their own to the plan's."""
    case = plan.case
    is_plain = not (plan.is_coupling or case.classical.filter)
    if is_whole and is_plain:
        return case.method
    if np.count_nonzero(roughness(piece.material)) <= 1 and not plan.is_between_plates:
        return "periodic"
    return "mixed"
