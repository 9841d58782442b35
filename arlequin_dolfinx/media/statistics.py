"""Numbers that describe a sample, by which a method and a solver are chosen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, slabs
from .sample import Sample


@dataclass(frozen=True)
class Traits:
    """Each is worked out when it is first asked for."""

    sample: Sample

    @cached_property
    def contrast(self) -> float:
        return typical_contrast(self.sample)

    @cached_property
    def crossings(self) -> float:
        return crossings(self.sample)

    @cached_property
    def layering(self) -> float:
        return layering(self.sample)


def typical_contrast(sample: Sample) -> float:
    """The contrast, but for a continuous field without 2.5% of its values at either end."""
    k = sample.material.extremes
    if sample.names or not k.any():
        return sample.material.contrast
    low, high = np.quantile(k[k > 0], [0.025, 0.975], method="inverted_cdf")
    return float(high / low)


def crossings(sample: Sample) -> float:
    """How often a line across the sample changes phase, on average, along the busiest axis.

    A continuous field counts as two phases, above and below its geometric mean.
    """
    if sample.names:
        table = sample.conductivities.reshape(len(sample.conductivities), -1)
        kinds = np.unique(table, axis=0, return_inverse=True)[1].astype(sample.labels.dtype)
    else:
        k = sample.magnitudes()
        kinds = k > (np.exp(np.log(k).mean()) if k.all() else 0)
    if sample.mesh is not None:
        return _crossings_on_mesh(sample, kinds[sample.labels])
    shape, counts = sample.labels.shape, np.zeros(sample.dimension)
    for at in slabs(shape):
        phase = kinds.take(sample.labels[at.start : at.stop + 1])
        own = [phase] + [phase[: at.stop - at.start]] * (sample.dimension - 1)
        counts += [np.count_nonzero(np.diff(x, axis=i)) for i, x in enumerate(own)]
    return float((counts * shape).max() / sample.labels.size)


def layering(sample: Sample) -> float:
    """How much a filter changes the resistance of the sample's slices in series, as a ratio ≥ 1.

    It is near 1 for a piece of one material, and large where a barrier crosses the sample.
    """
    if sample.mesh is not None:
        return 1.0
    shape, worst = sample.labels.shape, 1.0
    sums = [np.zeros(count) for count in shape]
    for at in slabs(shape):
        k = sample.magnitudes().take(sample.labels[at])
        for axis, slices in enumerate(sums):
            slices[at if axis == 0 else slice(None)] += np.einsum(k, range(k.ndim), [axis])
    for count, slices in zip(shape, sums, strict=True):
        if slices.all():
            weight = (1 - np.linspace(-1, 1, 2 * count + 1)[1::2] ** 2) ** 2
            ratio = np.average(1 / slices, weights=weight) / np.mean(1 / slices)
            worst = max(worst, ratio, 1 / ratio)
    return float(worst)


def _crossings_on_mesh(sample: Sample, phase: Floats) -> float:
    """From the area of the interfaces, projected along each axis."""
    assert sample.mesh is not None
    d, cells = sample.dimension, np.sort(sample.mesh.cells, axis=1)
    faces = np.concatenate([np.delete(cells, i, axis=1) for i in range(d + 1)])
    order = np.lexsort(faces.T)
    faces, sides = faces[order], np.tile(phase, d + 1)[order]
    between = (faces[1:] == faces[:-1]).all(axis=1) & (sides[1:] != sides[:-1])
    corners = sample.mesh.points[faces[1:][between]] / sample.extent
    edges = corners[:, 1:] - corners[:, :1]
    return max(abs(np.linalg.det(np.delete(edges, i, axis=2))).sum() for i in range(d)) / (d - 1)
