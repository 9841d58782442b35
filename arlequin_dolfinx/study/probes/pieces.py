"""Choosing blocks of a sample, and solving them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ...base.arrays import Floats, slabs
from ...base.progress import silent
from ...base.ranks import ALONE, agreed
from ...engines.log import SolverLog
from ...media.material import Material
from ...media.sample import Sample
from ..planning.choices import amended
from ..planning.plan import Plan
from ..run import Run

FINEST = 4  # cells along a voxel's side on the first of the meshes, at most
BLOCKS, CANDIDATES = 4, {2: 12, 3: 6}  # the latter along each axis
TOLERANCE = 1e-3  # whose square is the error of K


def solved(plan: Plan, tasks: Sequence[tuple[Sample, str]], run: Run) -> Floats | None:
    """Collective. Of each sample by its method: (tasks, sides, loads, loads), unless one fails."""
    own = Run(ALONE, SolverLog(), silent, folder=None, fields="none")
    with run.log.clock("probes"), agreed(run.comm):
        mine = range(run.comm.rank, len(tasks), run.comm.size)
        found = {i: _sides(plan, *tasks[i], own) for i in mine}
    if any(run.comm.allgather(own.log.failure)):
        return None
    found = {i: sides for part in run.comm.allgather(found) for i, sides in part.items()}
    return np.array([found[i] for i in range(len(tasks))])


def blocks(sample: Sample, cells: int, count: int) -> list[Sample]:
    """In proportion to their interfaces, which cause the error. A turned sample gets the same."""
    shape, d = sample.labels.shape, sample.dimension
    sides, starts = [min(n, max(cells // sample.refine, 2)) for n in shape], []
    for n, side in zip(shape, sides, strict=True):
        many = min(2 * math.ceil(n / side / 2), CANDIDATES[d])
        half = np.linspace(0, n - side, many)[: many // 2].astype(int).tolist()
        starts.append({*half, *(n - side - x for x in half)})
    boxes = [
        tuple(slice(x, x + side) for x, side in zip(corner, sides, strict=True))
        for corner in product(*starts)
    ]
    keys = [_interfaces(sample.material, box) for box in boxes]
    order = sorted(range(len(boxes)), key=keys.__getitem__)
    sums = np.cumsum([keys[i][0] + 1e-9 for i in order])
    chosen = np.searchsorted(sums, (np.arange(count) + 0.5) / count * sums[-1])
    return [sample.cut(boxes[order[i]]) for i in chosen]


def roughness(material: Material) -> Floats:
    """For each axis, the share of the neighbours along it that differ."""
    shape, sums = material.labels.shape, np.zeros(material.labels.ndim)
    for at, axis in product(slabs(shape), range(len(shape))):
        sums[axis] += _changes(material, (slice(at.start, at.stop + (axis == 0)),), axis).sum()
    return sums / np.maximum(material.labels.size * (1 - 1 / np.array(shape)), 1)


def _sides(plan: Plan, sample: Sample, method: str, run: Run) -> Floats:
    if not sample.magnitudes().any():
        return np.zeros((len(plan.formulations), plan.physics.loads, plan.physics.loads))
    asked, is_one = plan.asked.solver, len(plan.formulations) == 1
    solver = {"route": "condensed", "linear": asked.linear.replace("fieldsplit", "auto")}
    # Once its kernels are loaded, the matrix-free engine is the faster.
    engine = "voxels" if plan.solver.name == "voxels" else asked.engine
    small = amended(
        replace(plan, sample=sample, cores=1),
        method=method,
        accuracy=None,
        mesh={"scheme": plan.formulations[0].name if is_one else plan.case.mesh.scheme},
        classical={
            "filter": method == "dirichlet" and not is_one,
            "sides": plan.case.classical.sides
            if sample.labels is plan.sample.labels
            else "insulated",
        },
        ensemble={"realizations": 1, "selection": "none"},
        solver=solver | {"tolerance": TOLERANCE, "engine": engine},
    )
    tensors = run.solve(replace(small, formulations=plan.formulations)).tensors
    return np.array([tensors[side.name] for side in plan.formulations])


def _interfaces(material: Material, box: tuple[slice, ...]) -> tuple[float, float]:
    """Their count, and their moment about the middle, which tells blocks of one count apart."""
    count = moment = 0.0
    for axis in range(len(box)):
        changes = _changes(material, box, axis)
        offsets = 2 * np.argwhere(changes) + 1 - changes.shape
        count, moment = (
            count + changes.sum(),
            moment + float(changes[changes > 0] @ (offsets**2).sum(1)),
        )
    return round(count, 6), round(moment, 3)


def _changes(material: Material, box: tuple[slice, ...], axis: int) -> Floats:
    """Between neighbours: 1 for another phase, or else the squared sine of the turn of n."""
    changes = (np.diff(material.labels[box], axis=axis) != 0).astype(float)
    if material.orientation is None:
        return changes
    return np.maximum(changes, material.orientation.bends(box, axis))
