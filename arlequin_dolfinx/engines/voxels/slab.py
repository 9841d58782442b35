"""One rank's planes of the lattice, as the kernels see them."""

from contextlib import ExitStack

import numpy as np
from numpy.typing import DTypeLike

from ...base.arrays import Floats, Ints
from ...base.threads import split
from ..spaces.lattice import Lattice
from ..spaces.space import affine
from .star import Star


class Slab:
    """A vector is (components, length): this rank's nodes, with a margin for halos at each end.

    Along each `periodic` axis, a node of the upper face is an image of a master on the lower face.
    A field has the same value at both. The load on the pair is the sum of their two entries.
    """

    def __init__(self, grid: Lattice, resources: ExitStack, *, periodic: tuple[int, ...]) -> None:
        self.grid, self.comm, self.team = grid, grid.comm, grid.team
        self.components, plane, planes = grid.physics.components, grid.plane_size, grid.planes
        self.strides, self.periodic = grid.strides, periodic
        self.margin = int(self.strides.sum())
        self.own = slice(self.margin, self.margin + len(planes) * plane)
        self.length = self.own.stop + self.margin
        self.parts = [  # one for each thread
            slice(self.margin + run.start * plane, self.margin + run.stop * plane)
            for run in split(len(planes), max(min(self.team.size, len(planes)), 1))
        ]
        # Shorter runs of planes, for work that needs a temporary array.
        self.runs = [
            slice(*(self.margin + (x - planes.start) * plane for x in (run.start, run.stop)))
            for run in grid.runs(planes, least=4)
        ]
        self._starts = np.array(self.comm.allgather(planes.start))
        beside = [
            x for x in (planes.start - 1, planes.stop) if planes and 0 <= x < grid.node_shape[0]
        ]
        x, across = np.repeat(np.array(beside, int), plane), np.tile(np.arange(plane), len(beside))
        self.halo = self.margin + (x - planes.start) * plane + across
        self.halo_star = self._star(x, across, resources)
        self.images = self.on_faces(periodic, ends=(-1,))
        x, *others = np.unravel_index(
            self.images - self.margin, (len(planes) or 1, *grid.node_shape[1:])
        )
        x, *others = (
            i % (grid.node_shape[axis] - (axis in periodic))
            for axis, i in enumerate([x + planes.start, *others])
        )
        self.seam = self._star(x, np.ravel_multi_index(others, grid.node_shape[1:]), resources)

    def vector(self, dtype: DTypeLike) -> Floats:
        return np.zeros((self.components, self.length), dtype)

    def affine(self, strain: Floats, dtype: DTypeLike) -> Floats:
        vector = self.vector(dtype)
        affine(self.grid, strain, out=vector[:, self.own].T)
        return vector

    def shape_of(self, part: slice) -> tuple[int, int, int]:
        """The counts of nodes in some whole planes. A picture is a volume with one row."""
        *_, along = self.grid.node_shape
        plane = self.grid.plane_size
        return (part.stop - part.start) // plane, plane // along, along

    def unknowns(self, vector: Floats) -> Floats:
        return vector[:, self.own].T.ravel()

    def inside(self, part: slice) -> slice:
        """The same nodes in an array that has no margins."""
        return slice(part.start - self.margin, part.stop - self.margin)

    def on_faces(self, axes: tuple[int, ...], ends: tuple[int, ...] = (0, -1)) -> Ints:
        """This rank's nodes on the lower (0) or upper (−1) faces across these axes."""
        grid, found = self.grid, [np.zeros(0, int)]
        lines = [np.array(grid.planes, int), *map(np.arange, grid.node_shape[1:])]
        for axis in axes:
            own = list(lines)
            own[axis] = np.intersect1d(lines[axis], np.mod(ends, grid.node_shape[axis]))
            own[0] = own[0] - grid.planes.start
            found.append(
                np.ravel(sum(i * s for i, s in zip(np.ix_(*own), self.strides, strict=True)))
            )
        nodes = np.sort(np.concatenate(found))  # NumPy's `unique` hashes, and is far slower.
        return self.margin + nodes[np.diff(nodes, prepend=-1) > 0]

    def exchange(self, vector: Floats) -> None:
        """Fill the margins with the neighbours' planes."""
        for values in vector if self.comm.size > 1 else ():
            values[self.halo] = self.halo_star.fetch(values)

    def fold(self, loads: Floats, base: Floats | None = None) -> None:
        """Move the images' values to their masters, after subtracting `base` if it is given."""
        for i, values in enumerate(loads):
            moved = values[self.images] - (0 if base is None else base[i, self.images])
            values[self.images] = 0
            self.seam.add(moved, values)

    def spread(self, field: Floats) -> None:
        """Copy the masters' values to their images, and then fill the margins."""
        for values in field:
            values[self.images] = self.seam.fetch(values)
        self.exchange(field)

    def _star(self, x: Ints, across: Ints, resources: ExitStack) -> Star:
        """Return the star forest that fetches the nodes at the places `across` of the planes x."""
        owners = np.searchsorted(self._starts, x, "right") - 1
        places = self.margin + (x - self._starts[owners]) * self.grid.plane_size + across
        return Star(self.comm, self.length, owners, places, resources)
