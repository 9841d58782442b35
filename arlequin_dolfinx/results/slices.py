"""Plane cuts through a sample, as rasters of cell indices."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints
from ..media.sample import Sample, Simplices

_MOST_PIXELS = 1200  # along a side of a cut through voxels
_MESH_PIXELS = 500


@dataclass(frozen=True)
class Slice:
    axes: tuple[int, int]  # those that run to the right and upwards
    box: tuple[float, float, float, float]  # left, right, bottom, top
    cells: tuple[Ints, ...]  # `values[cells]` is the raster of a field, from the bottom row up
    place: str  # as in ", z = 50"; empty in 2D


def mid_slices(sample: Sample) -> list[Slice]:
    """The sample itself in 2D; in 3D the planes xy, xz and yz through its middle."""
    planes = [(0, 1)] if sample.dimension == 2 else [(0, 1), (0, 2), (1, 2)]
    return [cut(sample, axes) for axes in planes]


def cut(sample: Sample, axes: tuple[int, int], *, depth: float = 0.5) -> Slice:
    """In 3D, at the share `depth` of the third axis."""
    extent = np.array(sample.extent)
    origin = np.zeros_like(extent) + (sample.origin or 0.0)
    shape = sample.labels.shape if sample.mesh is None else (_MESH_PIXELS,) * sample.dimension
    counts = [min(shape[axis], _MOST_PIXELS) for axis in axes]
    shares = np.full((counts[1], counts[0], sample.dimension), depth)
    shares[..., axes] = np.stack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts)), axis=-1)
    if sample.mesh is None:
        cells = tuple(np.moveaxis((shares * shape).astype(int), -1, 0))
    else:
        cells = (_locate(sample.mesh, shares * extent),)
    left, bottom = origin[list(axes)]
    right, top = (origin + extent)[list(axes)]
    across = set(range(sample.dimension)) - set(axes)
    place = "".join(f", {'xyz'[a]} = {origin[a] + depth * extent[a]:.4g}" for a in across)
    return Slice(axes, (left, right, bottom, top), cells, place)


def _locate(mesh: Simplices, points: Floats) -> Ints:
    """The cell that holds each point: of those with the nearest centres, the one where the least
    barycentric coordinate is greatest."""
    from scipy.spatial import KDTree

    flat = points.reshape(-1, points.shape[-1])
    corners = mesh.points[mesh.cells]
    inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    tree = KDTree(corners.mean(axis=1))
    found = np.zeros(len(flat), dtype=int)
    lost = np.arange(len(flat))
    for count in (1, 4, 32):
        _, near = tree.query(flat[lost], k=range(1, min(count, len(corners)) + 1))
        least = np.empty(near.shape)
        for column, cells in enumerate(near.T):
            weights = np.einsum("pi,pij->pj", flat[lost] - corners[cells, 0], inverses[cells])
            least[:, column] = np.minimum(weights.min(axis=1), 1 - weights.sum(axis=1))
        found[lost] = near[np.arange(len(lost)), least.argmax(axis=1)]
        lost = lost[least.max(axis=1) < -1e-9]
    return found.reshape(points.shape[:-1])
