"""Choosing the blocks that represent a sample, and solving them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from ...base.arrays import Floats, slabs
from ...base.progress import silent
from ...base.ranks import ALONE, agreed
from ...engines.log import SolverLog
from ...media.material import Material
from ...media.sample import Sample
from .. import constants
from ..planning.choices import for_piece
from ..planning.plan import Plan
from ..planning.solvers import DIRECT
from ..run import Run
from ..uncertainty.filtered import filtered_of

type Box = tuple[slice, ...]
type Key = tuple[float, float]  # see `_interfaces`

CANDIDATES = 216  # the most places that are looked at for blocks


def blocks(sample: Sample, edge: int, count: int) -> list[Sample]:
    """So many blocks with this edge in voxels, unrefined. A rotated sample gets the same ones.

    A place is chosen with a probability in proportion to its interfaces, which cause the error.
    """
    keys = _candidates(sample, edge, overlapping=False)
    ordered = sorted(keys.values())
    sums = np.cumsum([interfaces + 1e-9 for interfaces, _ in ordered])
    chosen = np.searchsorted(sums, (np.arange(count) + 0.5) / count * sums[-1])
    return [_block(sample, keys, ordered[i]) for i in chosen]


def densest_block(sample: Sample, edge: int) -> Sample:
    """It has the most interfaces, and so holds any corners at which the field is singular."""
    keys = _candidates(sample, edge, overlapping=True)
    return _block(sample, keys, max(keys.values()))


def _block(sample: Sample, keys: dict[Box, Key], key: Key) -> Sample:
    """One with this key, chosen by its content in a way that no rotation or reflection changes."""

    def content(box: Box) -> bytes:
        axes = range(sample.dimension)
        flips = [tuple(np.flatnonzero(x).tolist()) for x in np.ndindex((2,) * sample.dimension)]
        images = product((np.flip(sample.labels[box], x) for x in flips), permutations(axes))
        return min(image.transpose(order).tobytes() for image, order in images)

    box = min((box for box in keys if keys[box] == key), key=content)
    return replace(sample.cut(box), refine=1)


def _candidates(sample: Sample, edge: int, *, overlapping: bool) -> dict[Box, Key]:
    """Places for blocks, laid out symmetrically in the sample."""
    shape, most = sample.labels.shape, round(CANDIDATES ** (1 / sample.dimension)) // 2
    edges, starts = [min(n, edge) for n in shape], []
    for n, own in zip(shape, edges, strict=True):
        pairs = most if overlapping else min(math.ceil(n / own / 2), most)
        half = np.linspace(0, n - own, 2 * pairs)[:pairs].astype(int).tolist()
        starts.append({*half, *(n - own - x for x in half)})
    boxes = [
        tuple(slice(x, x + n) for x, n in zip(corner, edges, strict=True))
        for corner in product(*starts)
    ]
    return {box: _interfaces(sample.material, box) for box in boxes}


def interface_density(material: Material) -> Floats:
    """For each axis, the share of the neighbours along it that differ."""
    shape, sums = material.labels.shape, np.zeros(material.labels.ndim)
    for at, axis in product(slabs(shape), range(len(shape))):
        sums[axis] += _changes(material, (slice(at.start, at.stop + (axis == 0)),), axis).sum()
    return sums / np.maximum(material.labels.size * (1 - 1 / np.array(shape)), 1)


def solve_pieces(
    plan: Plan, pieces: Sequence[Sample], method: str, run: Run, *, tight: bool
) -> Floats | None:
    """Collective. The plain and the filtered tensors: (pieces, 2, formulations, loads, loads).

    None if a solve fails. Filtered tensors need `tight` solves, as their error is of first order.
    """
    tolerance = constants.STUDY_TOLERANCE ** (1.5 if tight else 1)
    own = Run(ALONE, SolverLog(), silent, folder=None, fields="none")
    with run.log.clock("probes"), agreed(run.comm):
        mine = range(run.comm.rank, len(pieces), run.comm.size)
        found = {i: _solve(plan, pieces[i], method, tolerance, own) for i in mine}
    if any(run.comm.allgather(own.log.failure)):
        return None
    found = {i: tensors for part in run.comm.allgather(found) for i, tensors in part.items()}
    return np.array([found[i] for i in range(len(pieces))])


def _solve(plan: Plan, piece: Sample, method: str, tolerance: float, run: Run) -> Floats:
    formulations, loads = plan.formulations, plan.physics.loads
    if not piece.magnitudes().any():
        return np.zeros((2, len(formulations), loads, loads))
    asked = plan.asked.solver
    linear = asked.linear.replace("fieldsplit", "auto")
    # The cost of a direct solve would grow far faster than the mesh does.
    if linear == "auto" and piece.node_count * plan.physics.components > DIRECT[piece.dimension]:
        linear = "multigrid"
    small = for_piece(
        replace(plan, cores=1),
        piece,
        method=method,
        accuracy=None,
        mesh={"scheme": formulations[0].name if len(formulations) == 1 else "both"},
        classical={
            "filter": False,
            "sides": plan.case.classical.sides
            if piece.labels is plan.sample.labels
            else "insulated",
        },
        ensemble={"realizations": 1, "selection": "none"},
        solver={
            "route": "condensed",
            "linear": linear,
            "tolerance": tolerance,
            # Once its kernels are loaded, the matrix-free engine is the faster.
            "engine": "voxels" if plan.solver.name == "voxels" else asked.engine,
        },
    )
    solution = run.solve(small)
    both = (solution.tensors, filtered_of(solution).tensors)
    return np.array([[tensors[x.name] for x in formulations] for tensors in both])


def _interfaces(material: Material, box: Box) -> Key:
    """Their count, and how near the middle they lie, which tells blocks of one count apart."""
    count = moment = 0.0
    for axis in range(len(box)):
        changes = _changes(material, box, axis)
        offsets = 2 * np.argwhere(changes) + 1 - changes.shape
        count += changes.sum()
        moment += float(changes[changes > 0] @ (offsets**2).sum(axis=1))
    return round(count, 6), -round(moment, 3)


def _changes(material: Material, box: Box, axis: int) -> Floats:
    """Between neighbours: 1 for another phase, or else the squared sine of the fibres' turn."""
    changes = (np.diff(material.labels[box], axis=axis) != 0).astype(float)
    if material.orientation is None:
        return changes
    return np.maximum(changes, material.orientation.bends(box, axis))
