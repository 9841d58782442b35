"""Numbers that describe a sample, by which a method and a solver are chosen.

On labels that are distributed over the ranks, all are collective.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, differs, looked_up
from ..base.distributed import GlobalArray, gather, own_slabs, sum_over_ranks
from ..physics.physics import Physics
from .sample import Sample


@dataclass(frozen=True)
class Traits:
    """Each is worked out when it is first asked for."""

    sample: Sample
    physics: Physics

    @cached_property
    def contrast(self) -> float:
        return typical_contrast(self.sample, self.physics)

    @cached_property
    def intercepts(self) -> float:
        return intercepts(self.sample)


def typical_contrast(sample: Sample, physics: Physics) -> float:
    """The contrast, but for a continuous field without 2.5% of its values at either end."""
    material = sample.material
    k = material.extremes * material.screening[:, None]
    if not k.any():
        return 1.0
    if not material.is_field:
        return physics.contrast(k[k[:, 0] > 0])
    cells = np.broadcast_to(material.counts[:, None], k.shape)[k > 0]
    low, high = np.quantile(k[k > 0], [0.025, 0.975], method="inverted_cdf", weights=cells)
    return float(high / low)


def intercepts(sample: Sample) -> float:
    """The mean count of interfaces on a line across the sample, along the axis that has most.

    It is the edge length over the mean chord length of the phases.

    A continuous field counts as two phases, above and below its geometric mean. A direction that
    turns by a right angle counts as one change.
    """
    if sample.material.contacts is not None:
        kinds = np.arange(len(sample.conductivities), dtype=sample.labels.dtype)
    elif not sample.material.is_field:
        table = sample.conductivities.reshape(len(sample.conductivities), -1)
        kinds = np.unique(table, axis=0, return_inverse=True)[1].astype(sample.labels.dtype)
    else:
        k, cells = sample.magnitudes(), sample.material.counts
        kinds = k > (np.exp(np.average(np.log(k), weights=cells)) if k.all() else 0)
    if sample.mesh is not None:
        return _intercepts_on_mesh(sample, kinds[sample.labels])
    shape, counts = sample.labels.shape, np.zeros(sample.dimension)
    for at in own_slabs(sample.labels):
        phase = looked_up(kinds, sample.labels[at.start : at.stop + 1])
        own = [phase] + [phase[: at.stop - at.start]] * (sample.dimension - 1)
        counts += [np.count_nonzero(differs(x, i)) for i, x in enumerate(own)]
        if (turning := sample.material.orientation) is not None:
            runs = (slice(at.start, at.stop + (i == 0)) for i in range(sample.dimension))
            counts += [np.sqrt(turning.bends(run, i)).sum() for i, run in enumerate(runs)]
    return float((sum_over_ranks(sample.labels, counts) * shape).max() / sample.labels.size)


def faces_match(sample: Sample) -> bool:
    """Whether the phases go on across each pair of facing faces as they do just inside them."""
    if sample.mesh is not None or sample.material.is_field or min(sample.labels.shape) < 4:
        return False
    for axis, count in enumerate(sample.labels.shape):
        planes = gather(sample.labels, *[slice(None)] * axis, np.array([0, 1, count // 2, -2, -1]))
        first, second, middle, before, last = np.moveaxis(planes, axis, 0)
        seam, inside = (
            np.mean(first != last),
            max(np.mean(first != second), np.mean(before != last)),
        )
        if seam > min(1.5 * inside, np.mean(first != middle) / 2):
            return False
    return True


def period(labels: GlobalArray) -> list[int]:
    """Along each axis, the voxels after which the picture repeats itself, or else its length.

    Planes are compared by a checksum: the sum of their labels with random weights.
    """
    rng, axes = np.random.default_rng(0), range(labels.ndim)
    weights = [rng.integers(2**31, size=count) for count in labels.shape]
    sums = [np.zeros(count, np.int64) for count in labels.shape]
    for at in own_slabs(labels):
        slab, own = labels[at].astype(np.int64), [weights[0][at], *weights[1:]]
        for axis in axes:
            others = [x for i in axes if i != axis for x in (own[i], [i])]
            sums[axis][slice(None) if axis else at] += np.einsum(slab, [*axes], *others, [axis])
    return [
        next((n for n in range(1, len(x) // 2 + 1) if (x[n:] == x[:-n]).all()), len(x))
        for x in (sum_over_ranks(labels, part) for part in sums)
    ]


def _intercepts_on_mesh(sample: Sample, phase: Floats) -> float:
    """From the area of the interfaces, projected along each axis."""
    assert sample.mesh is not None
    mesh = sample.mesh
    facets, owners = mesh.facets()
    between = (facets[1:] == facets[:-1]).all(axis=1) & (phase[owners[1:]] != phase[owners[:-1]])
    areas = mesh.shadows(facets[1:][between]).sum(axis=0)
    if mesh.holes:
        areas += mesh.shadows(mesh.inner_boundary()[0]).sum(axis=0)
    return float(areas.max())
