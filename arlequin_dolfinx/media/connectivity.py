"""Which conductors reach which faces of the sample. Cells connect through shared faces only."""

from dataclasses import dataclass

import numpy as np
import scipy.ndimage
import scipy.sparse.csgraph

from ..base.arrays import Ints, Mask
from .sample import Sample


@dataclass(frozen=True)
class Spanning:
    """The connected clusters of conductor."""

    clusters: Ints  # shaped as the labels; 0 where nothing conducts
    touches: Mask  # (clusters + 1, d, 2): whether each reaches the lower and the upper face

    @property
    def axes(self) -> tuple[bool, ...]:
        """Whether some cluster joins the two opposite faces, for each axis."""
        return tuple(self.touches.all(axis=2).any(axis=0).tolist())

    def across(self, axis: int) -> Mask:
        """The cells that are joined to both faces across an axis."""
        return self.touches[:, axis].all(axis=1)[self.clusters]

    def reachable(self) -> Mask:
        """The cells that are joined to the boundary."""
        return self.touches.any(axis=(1, 2))[self.clusters]

    def representatives(self) -> Mask:
        """One cell of each cluster."""
        last = np.zeros(len(self.touches), dtype=int)
        last[self.clusters.ravel()] = np.arange(self.clusters.size)
        chosen = np.zeros(self.clusters.size, dtype=bool)
        chosen[last[1:]] = True
        return chosen.reshape(self.clusters.shape)


def spanning(sample: Sample, conducting: Mask) -> Spanning:
    """The clusters that the phases marked in `conducting` form together."""
    mask = np.asarray(conducting, dtype=bool)[sample.labels]
    if sample.mesh is None:
        clusters, count = scipy.ndimage.label(mask)
    else:
        clusters, count = _label_simplices(sample.mesh.cells, mask)
    touches = np.zeros((count + 1, sample.dimension, 2), dtype=bool)
    for axis, end in np.ndindex(sample.dimension, 2):
        touches[on_face(sample, clusters, axis, end), axis, end] = True
    touches[0] = False
    return Spanning(clusters, touches)


def on_face(sample: Sample, values: Ints, axis: int, end: int) -> Ints:
    """The values of the cells along the sample's lower (0) or upper (1) face across an axis."""
    if sample.mesh is None:
        return values.take(-end, axis)
    side = sample.extent[axis]
    there = np.abs(sample.mesh.points[:, axis] - end * side) < 1e-9 * side
    return values[there[sample.mesh.cells].sum(axis=1) >= sample.dimension]


def _label_simplices(cells: Ints, mask: Mask) -> tuple[Ints, int]:
    kept = cells[mask]
    starts = np.arange(0, kept.size + 1, cells.shape[1])
    shape = (len(kept), cells.max() + 1)
    corners = scipy.sparse.csr_array((np.ones(kept.size), kept.ravel(), starts), shape=shape)
    share_a_face = corners @ corners.T >= cells.shape[1] - 1
    count, numbers = scipy.sparse.csgraph.connected_components(share_a_face, directed=False)
    clusters = np.zeros(len(cells), dtype=int)
    clusters[mask] = numbers + 1
    return clusters, count
