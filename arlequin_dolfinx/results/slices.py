"""Plane cuts through a sample, as rasters of cell indices."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..media.sample import Sample
from .fields import Fields, own_layers
from .views import view_of_fields

if TYPE_CHECKING:
    from ..base.ranks import Comm

_MOST_PIXELS = 1200  # along an edge of a cut through voxels
_MESH_PIXELS = 500  # along an edge of a cut through a mesh


@dataclass(frozen=True)
class Slice:
    axes: tuple[int, int]  # the axes that run to the right and upwards
    box: tuple[float, float, float, float]  # left, right, bottom, top
    cells: tuple[Ints, ...]  # `values[cells]` is the raster of a field, from the bottom row up
    place: str  # as in ", z = 50"; empty in 2D

    @property
    def holes(self) -> Mask:
        return self.cells[0] < 0


def mid_slices(sample: Sample) -> list[Slice]:
    """The sample itself in 2D; in 3D the planes xy, xz and yz through its middle."""
    planes = [(0, 1)] if sample.dimension == 2 else [(0, 1), (0, 2), (1, 2)]
    return [cut(sample, axes) for axes in planes]


def cut(sample: Sample, axes: tuple[int, int], *, depth: float = 0.5) -> Slice:
    """The cut along two axes. In 3D it lies at the fraction `depth` of the third axis."""
    extent = np.array(sample.extent)
    origin = np.zeros_like(extent) + (sample.origin or 0.0)
    shape = sample.labels.shape if sample.mesh is None else (_MESH_PIXELS,) * sample.dimension
    counts = [min(shape[axis], _MOST_PIXELS) for axis in axes]
    shares = np.full((counts[1], counts[0], sample.dimension), depth)
    shares[..., axes] = np.stack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts)), axis=-1)
    if sample.mesh is None:
        cells = tuple(np.moveaxis((shares * shape).astype(int), -1, 0))
    else:
        cells = (sample.mesh.locate(shares * extent),)
    left, bottom = origin[list(axes)]
    right, top = (origin + extent)[list(axes)]
    across = set(range(sample.dimension)) - set(axes)
    place = "".join(f", {'xyz'[a]} = {origin[a] + depth * extent[a]:.4g}" for a in across)
    return Slice(axes, (left, right, bottom, top), cells, place)


@dataclass(frozen=True)
class FluxCut:
    plane: Slice
    load: int
    magnitude: Floats  # of the flux, as a raster


def middle_cuts(fields: Fields, comm: "Comm | None") -> list[FluxCut]:
    """The flux in each middle plane, under the load that lies most nearly in that plane.

    Loads under which something flows are preferred. The call is collective, unless `comm` is None,
    which means that this rank holds the whole fields.
    """
    flows, layers = np.array([flux.any() for flux in fields.flux]), range(fields.flux.shape[2])
    if comm is not None:
        flows, layers = np.any(comm.allgather(flows), axis=0), own_layers(fields, comm)
    found = []
    for plane in mid_slices(fields.sample):
        load = int(np.argmax(2 * flows + np.abs(fields.directions[:, plane.axes]) @ (1, 0.5)))
        first, *others = plane.cells
        own, magnitude = (layers.start <= first) & (first < layers.stop), np.zeros(first.shape)
        cells = (first[own] - layers.start, *(x[own] for x in others))
        flux = np.array([component[cells] for component in fields.flux[load]])
        labels = fields.sample.labels[plane.cells][own]
        magnitude[own] = view_of_fields(fields).flux_magnitude(fields, flux, labels)
        found.append(FluxCut(plane, load, magnitude if comm is None else comm.allreduce(magnitude)))
    return found
