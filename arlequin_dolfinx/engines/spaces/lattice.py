"""What the two schemes on a grid of voxels share: slabs over the ranks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Ints, Points
from ...base.ranks import Comm, neighbours, share
from ...physics.physics import Physics
from .meshes import lattice_cells, lattice_points


def refined(values: Ints, shape: tuple[int, ...], layers: range | None = None) -> Ints:
    """From one value for each voxel to one for each of these fine cells, or of some layers of x."""
    refine = shape[0] // len(values)
    layers = range(shape[0]) if layers is None else layers
    if refine == 1:
        return values[layers.start : layers.stop]
    values = values.take(np.array(layers, dtype=int) // refine, 0)
    for axis in range(1, values.ndim):
        values = values.repeat(refine, axis)
    return values


@dataclass(frozen=True)
class Stencil:
    """A matrix on a lattice."""

    offsets: Ints  # from a node to those that its rows reach: (offsets, d)
    rows: Callable[[range], Floats]  # of these planes: (nodes, components × offsets × components)


class Lattice(ABC):
    """Nodes at the crossings of `lines`, over a grid of `shape` equal cells.

    Each rank owns a slab of node planes across x. Cell i belongs to the owner of plane i + `shift`,
    and the equations of plane p draw on the cells from p − 1 − `shift` to p.
    """

    shift: int

    def __init__(self, comm: Comm, physics: Physics, half: Floats, shape: tuple[int, ...]) -> None:
        self.comm, self.physics, self.half, self.shape = comm, physics, half, shape
        self.dimension = len(shape)
        self.spacing = 2 * half / shape
        middles = [
            (np.arange(n) + 0.5 - n / 2) * h for n, h in zip(shape, self.spacing, strict=True)
        ]
        self.lines = [self._lines(x, end) for x, end in zip(middles, half, strict=True)]
        self.node_shape = tuple(map(len, self.lines))
        self.planes = share(comm, self.node_shape[0])
        self.plane_size = int(np.prod(self.node_shape[1:]))
        self.size = len(self.planes) * self.plane_size * physics.components
        start, stop = self.planes.start, self.planes.stop
        self.points: Points = tuple(np.ix_(self.lines[0][start:stop], *self.lines[1:]))
        self._layers = range(shape[0])[max(start - 1 - self.shift, 0) : stop]
        owned = range(shape[0])[max(start - self.shift, 0) : max(stop - self.shift, 0)]
        self._owned = slice(owned.start - self._layers.start, owned.stop - self._layers.start)
        self.centres = tuple(np.ix_(middles[0][self._layers.start : stop], *middles[1:]))
        volumes = np.zeros_like(self.centres[0])
        volumes[self._owned] = self.spacing.prod()
        self.volumes = np.broadcast_to(volumes, (len(self._layers), *shape[1:]))

    @abstractmethod
    def _lines(self, middles: Floats, half: float) -> Floats:
        """The positions of the nodes along an axis, given those of the cell centres."""

    @abstractmethod
    def stencil(self, k: Floats, mass: Floats | None = None) -> Stencil:
        """Of ∫ k ε(u) · ε(v) + mass u · v, for a cell array of numbers or matrices k."""

    @property
    def nodes(self) -> Floats:
        return lattice_points([x.ravel() for x in self.points])

    def cells(self) -> Ints:
        return lattice_cells(self.node_shape)

    def on_cells(self, values: Ints) -> Ints:
        return refined(values, self.shape, self._layers)

    def moments(self, field: Floats, basis: Callable[[Floats], Floats]) -> Floats:
        factors = [basis(x.ravel() / half) for x, half in zip(self.centres, self.half, strict=True)]
        product = np.tensordot(factors[0][:, self._owned], field[self._owned], 1)
        for factor in factors[1:]:
            product = np.tensordot(product, factor, (1, 1))
        return product.ravel() * self.spacing.prod()

    def gather(self, field: Floats) -> Floats | None:
        parts = self.comm.gather(field[self._owned])
        return None if parts is None else np.concatenate(parts)

    def _around(self, field: Floats, planes: range) -> Floats:
        """The cells that the equations of these planes draw on, with zeros outside the sample."""
        margin = 1 + self.shift
        start, stop = planes.start - margin - self._layers.start, planes.stop - self._layers.start
        padding = [(max(-start, 0), max(stop - len(field), 0))]
        padding += [(margin, margin)] * (self.dimension - 1)
        padding += [(0, 0)] * (field.ndim - self.dimension)
        return np.pad(field[max(start, 0) : stop], padding)

    def _with_halo(self, u: Floats) -> Floats:
        """A scalar field on the lattice, with the plane before and after the slab, or zeros."""
        padded = np.zeros((len(self.planes) + 2, *self.node_shape[1:]))
        padded[1:-1] = u.reshape(-1, *self.node_shape[1:])
        if self._neighbours:
            before, after = self._neighbours
            self.comm.Sendrecv(padded[1], before, recvbuf=padded[-1], source=after)
            self.comm.Sendrecv(padded[-2], after, recvbuf=padded[0], source=before)
        return padded

    @cached_property
    def _neighbours(self) -> Sequence[int]:
        return neighbours(self.comm, takes_part=len(self.planes) > 0)
