"""How far a side that has no partner is from the limit of fine meshes."""

from dataclasses import replace

import numpy as np

from ...base.arrays import ramp
from ...engines.log import SolverLog
from ...media.sample import Sample
from ...media.staircase import steps
from ...physics.elasticity import Elasticity
from ..formulations.solution import Solution
from ..planning.choices import amended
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
STEPS = (0.02, 0.1)  # for each face, from which an outline is a staircase. A disc has 0.27.
COMPRESSIBLE = 5.0  # the bulk modulus over the shear modulus, at ν = 0.4
LEFT = 0.7  # the error of quadratic elements, over their distance from linear ones, at most


def trend_of(reading: Reading, run: Run) -> Trend | None:
    """Collective. None if a solve fails."""
    plan, tensor = reading.plan, run.comm.bcast(reading.solution.tensors["tensor"])
    if plan.sample.mesh is not None:
        return _by_degree(plan, reading.solution, run)
    sample, d = replace(plan.sample, refine=min(plan.sample.refine, FINEST)), plan.sample.dimension
    rough = roughness(sample.material)
    # Plates, and only they, bend the field of a uniform medium or of layers.
    is_exact = np.count_nonzero(rough) <= plan.is_whole_period
    if not tensor.any() or (is_exact and (plan.is_default or not plan.is_between_plates)):
        return Trend(0 * tensor, 0.0, trend.USUAL)
    factor = 1 if plan.formulations[0].conforming else CHEAPER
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
    if sample.material.solids and plan.case.medium.is_smooth:
        own = replace(own, steps=float(ramp(np.mean([steps(x.labels) for x in large]), *STEPS)))
    return own.on_the_finer_mesh(np.log2(plan.sample.refine / sample.refine))


def _by_degree(plan: Plan, solution: Solution, run: Run) -> Trend | None:
    """A mesh has no blocks. Its quadratic elements are the refinement of its linear ones."""
    physics, material = plan.physics, plan.sample.material
    assert isinstance(physics, Elasticity)
    # Linear elements would lock, and so overstate the error.
    softer = material.mapped(lambda k: physics.compressible(k, COMPRESSIBLE))
    method = "periodic" if plan.case.method == "periodic" else "mixed"
    small = replace(plan, sample=replace(plan.sample, material=softer))
    small = amended(small, method=method, classical={"filter": False}, ensemble={"realizations": 1})
    own = Run(run.comm, SolverLog(run.log.clock), run.progress, folder=None, fields="none")
    linear = replace(small, physics=replace(physics, is_quadratic=False))
    coarse = own.solve(amended(linear), "mesh error").tensors["tensor"]
    is_same = method == plan.case.method and not plan.case.classical.filter
    if is_same and (softer.moduli == material.moduli).all() and plan.realizations == 1:
        fine = solution.estimates["primal"].tensor
    else:
        fine = own.solve(small, "mesh error").tensors["tensor"]
    if own.log.failure:
        return None
    return run.comm.bcast(Trend(LEFT / 2 * trend.change(coarse, fine), 1.0, trend.USUAL))


def _method(plan: Plan, piece: Sample, *, is_whole: bool) -> str:
    """The one whose faces add the least error of their own to the plan's."""
    case = plan.case
    is_plain = not (plan.is_coupling or case.classical.filter)
    if is_whole and is_plain:
        return case.method
    if np.count_nonzero(roughness(piece.material)) <= 1 and not plan.is_between_plates:
        return "periodic"
    return "mixed"
