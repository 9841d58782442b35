"""Small solves on two meshes, which tell where between its two sides a sample's tensor lies."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.progress import silent
from ..base.ranks import ALONE, agreed
from ..base.tensors import correlations
from ..engines.log import SolverLog
from ..media.sample import Sample
from .planning.choices import amended
from .planning.plan import Plan
from .run import Run
from .trust.extrapolation import Placement, gap, place
from .trust.reading import Reading

NEGLIGIBLE = 1e-3  # a gap, relative, that is not worth the solves
FINEST = 4  # cells along a voxel's side on the first of the two meshes, at most
# Fine cells along a side, by dimension: of a sample that is taken whole, and of a block.
WHOLE, BLOCK = {2: 96, 3: 32}, {2: 32, 3: 16}
BLOCKS, CANDIDATES = 4, {2: 12, 3: 6}  # the latter along each axis
ONE_BLOCK = 0.1  # the error, in shares of the gap, of a filtered block of a periodic medium
TOLERANCE = 1e-3  # whose square is the error of K


def probe(reading: Reading, run: Run) -> Placement | None:
    """Collective. None where there is nothing to refine, or no gap to speak of."""
    plan, tensors = reading.plan, run.comm.bcast(reading.findings.tensors)
    if plan.sample.mesh is not None or len(plan.sides) < 2 or abs(gap(tensors)).max() < NEGLIGIBLE:
        return None
    sample, d = replace(plan.sample, refine=min(plan.sample.refine, FINEST)), plan.sample.dimension
    is_whole = np.prod(sample.fine_shape) <= WHOLE[d] ** d
    method = "periodic" if is_whole and plan.case.method == "periodic" else "mixed"
    pieces = [sample] if is_whole else _blocks(sample, BLOCK[d], BLOCKS)
    # Plates hold a slanted flux back, so their gap is not that of a tensor with such entries.
    skew = abs(correlations(tensors["tensor"]) - np.eye(plan.physics.loads)).max(axis=0)
    skew *= method == "mixed" and not (plan.is_between_plates or reading.is_slanted)
    axes = np.eye(plan.physics.loads)
    if reading.is_slanted:
        axes = np.linalg.eigh(tensors["tensor"])[1]
        method, pieces, skew = "dirichlet", _blocks(sample, WHOLE[d], 1), skew + ONE_BLOCK
    tasks = [replace(x, refine=x.refine * factor) for factor in (1, 2) for x in pieces]
    own = Run(ALONE, SolverLog(), silent, folder=None, fields="none")
    with run.log.clock("probes"), agreed(run.comm):
        mine = range(run.comm.rank, len(tasks), run.comm.size)
        found = {i: _sides(plan, tasks[i], method, own) for i in mine}
    if any(run.comm.allgather(own.log.failure)):
        return None
    found = {i: sides for part in run.comm.allgather(found) for i, sides in part.items()}
    coarse, fine = np.split(np.array([found[i] for i in range(len(tasks))]), 2)
    return place(coarse, fine, tensors, axes, skew)


def _sides(plan: Plan, sample: Sample, method: str, run: Run) -> Floats:
    if not sample.magnitudes().any():
        return np.zeros((2, plan.physics.loads, plan.physics.loads))
    asked = plan.asked.solver
    solver = {"route": "condensed", "linear": asked.linear.replace("fieldsplit", "auto")}
    small = amended(
        replace(plan, sample=sample, cores=1),
        method=method,
        classical={"filter": method == "dirichlet"},
        ensemble={"realizations": 1, "selection": "none"},
        solver=solver | {"tolerance": TOLERANCE, "engine": _engine(plan)},
    )
    tensors = run.solve(replace(small, sides=plan.sides)).tensors
    return np.array([tensors[side.name] for side in plan.sides])


def _engine(plan: Plan) -> str:
    """Once its kernels are loaded, the matrix-free one is the faster."""
    return "voxels" if plan.solver.name == "voxels" else plan.asked.solver.engine


def _blocks(sample: Sample, cells: int, count: int) -> list[Sample]:
    """In proportion to their interfaces, which cause the gap. A turned sample gets the same."""
    shape, d = sample.labels.shape, sample.dimension
    sides, starts = [min(n, cells // sample.refine) for n in shape], []
    for n, side in zip(shape, sides, strict=True):
        many = min(2 * math.ceil(n / side / 2), CANDIDATES[d])
        half = np.linspace(0, n - side, many)[: many // 2].astype(int).tolist()
        starts.append({*half, *(n - side - x for x in half)})
    boxes = [
        tuple(slice(x, x + side) for x, side in zip(corner, sides, strict=True))
        for corner in product(*starts)
    ]
    keys = [_interfaces(sample.labels[box]) for box in boxes]
    order = sorted(range(len(boxes)), key=keys.__getitem__)
    sums = np.cumsum([keys[i][0] + 1e-9 for i in order])
    chosen = np.searchsorted(sums, (np.arange(count) + 0.5) / count * sums[-1])
    return [sample.cut(boxes[order[i]]) for i in chosen]


def _interfaces(labels: Ints) -> tuple[int, int]:
    """Their count, and their moment about the middle, which tells blocks of one count apart."""
    count = moment = 0
    for axis in range(labels.ndim):
        changes = np.diff(labels, axis=axis) != 0
        offsets = 2 * np.argwhere(changes) + 1 - changes.shape
        count, moment = count + len(offsets), moment + int((offsets**2).sum())
    return count, moment
