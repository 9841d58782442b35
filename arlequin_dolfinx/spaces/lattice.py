"""What the two schemes on a grid of voxels share: slabs over the ranks, and stencil assembly."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np
import scipy.sparse

from ..arrays import Floats, Ints
from ..backend import PETSc
from ..geometry.meshes import lattice_cells, lattice_points
from ..media.sample import Sample
from ..parallel import Comm, neighbours, share
from ..solvers.matrices import from_rows

CHUNK = 2**15  # nodes assembled at once, so that the work arrays stay in the cache
COARSEST = 2000  # nodes, at most, on the level that multigrid solves directly


def refined_labels(sample: Sample, layers: range | None = None) -> Ints:
    """One label for each fine cell, in these layers along x or in all."""
    if sample.refine == 1 and layers is None:
        return sample.labels
    wanted = [np.arange(count * sample.refine) for count in sample.labels.shape]
    if layers is not None:
        wanted[0] = np.array(layers, dtype=int)
    labels = sample.labels
    for axis, cells in enumerate(wanted[: 1 if sample.refine == 1 else None]):
        labels = labels.take(cells // sample.refine, axis)
    return labels


class Lattice(ABC):
    """Nodes at the crossings of `lines`, over a grid of `shape` equal cells.

    Each rank owns a slab of node planes across x. Cell i belongs to the owner of plane i + `shift`,
    and the equations of plane p draw on the cells from p − 1 − `shift` to p.
    """

    shift: int

    def __init__(self, comm: Comm, half: Floats, shape: tuple[int, ...]) -> None:
        self.comm, self.half, self.shape = comm, half, shape
        self.dimension = len(shape)
        self.spacing = 2 * half / shape
        middles = [
            (np.arange(n) + 0.5 - n / 2) * h for n, h in zip(shape, self.spacing, strict=True)
        ]
        self.lines = [self._lines(x, end) for x, end in zip(middles, half, strict=True)]
        self.node_shape = tuple(map(len, self.lines))
        self.planes = share(comm, self.node_shape[0])
        self._plane_size = int(np.prod(self.node_shape[1:]))
        start, stop = self.planes.start, self.planes.stop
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

    @cached_property
    def nodes(self) -> Floats:
        return lattice_points(
            [self.lines[0][self.planes.start : self.planes.stop], *self.lines[1:]]
        )

    def cells(self) -> Ints:
        return lattice_cells(self.node_shape)

    def labels(self, sample: Sample) -> Ints:
        return refined_labels(sample, self._layers)

    def moments(self, field: Floats, basis: Callable[[Floats], Floats]) -> Floats:
        factors = [basis(x.ravel() / half) for x, half in zip(self.centres, self.half, strict=True)]
        product = np.tensordot(factors[0][:, self._owned], field[self._owned], 1)
        for factor in factors[1:]:
            product = np.tensordot(product, factor, (1, 1))
        return product.ravel() * self.spacing.prod()

    def gather(self, field: Floats) -> Floats | None:
        parts = self.comm.gather(field[self._owned])
        return None if parts is None else np.concatenate(parts)

    def prolongations(self) -> list[PETSc.Mat]:
        levels, lines = [], self.lines
        while np.prod([len(x) for x in lines]) > COARSEST:
            # Point smoothers only smooth along the axes with the closest nodes: coarsen those.
            steps = [np.ptp(x) / (len(x) - 1) if len(x) > 2 else np.inf for x in lines]
            coarser = [
                np.append(x[:-1:2], x[-1]) if step < 1.6 * min(steps) else x
                for x, step in zip(lines, steps, strict=True)
            ]
            factors = [_interpolation(*pair) for pair in zip(lines, coarser, strict=True)]
            rows, columns = share(self.comm, len(lines[0])), share(self.comm, len(coarser[0]))
            across = reduce(scipy.sparse.kron, factors[1:])
            block = scipy.sparse.kron(factors[0][rows.start : rows.stop], across, "csr")
            levels.append(from_rows(self.comm, block, len(columns) * across.shape[1]))
            lines = coarser
        return levels

    def _stencil_matrix(
        self, offsets: Ints, rows: Callable[[range], Floats], reuse: PETSc.Mat | None
    ) -> PETSc.Mat:
        """The matrix whose entries, (nodes, offsets) for a range of planes, come from `rows`."""
        matrix = reuse or self._allocate(len(offsets))
        strides = np.cumprod((1, *self.node_shape[:0:-1]))[::-1]
        across = (
            lattice_points([np.arange(n) for n in self.node_shape[1:]])[:, None] + offsets[:, 1:]
        )
        outside = ((across < 0) | (across >= self.node_shape[1:])).any(axis=-1)
        jumps = (offsets @ strides).astype(PETSc.IntType)
        step = max(CHUNK // self._plane_size, 1)
        for first in range(0, len(self.planes), step):
            planes = self.planes[first : first + step]
            ends = (planes.start * self._plane_size, planes.stop * self._plane_size)
            numbers = np.arange(*ends, dtype=PETSc.IntType)[:, None]
            columns = (numbers + jumps).reshape(len(planes), *outside.shape)
            # PETSc skips negative columns, which also covers those before the first plane.
            np.copyto(columns, -1, where=outside)
            if planes.stop == self.node_shape[0]:
                columns[-1][:, offsets[:, 0] > 0] = -1
            entries = np.ascontiguousarray(rows(planes))
            matrix.setValuesRCV(numbers, columns.reshape(entries.shape), entries)
        matrix.assemble()
        return matrix

    def _allocate(self, width: int) -> PETSc.Mat:
        size = len(self.planes) * self._plane_size
        remote = np.zeros(size, dtype=PETSc.IntType)
        elsewhere = min(width, int(np.prod(self.node_shape)) - size)
        remote[: self._plane_size] = remote[-self._plane_size :] = elsewhere
        # petsc4py takes empty arrays for no preallocation, and would skip a collective call.
        counts = (min(width, size), remote if size else 0)
        return PETSc.Mat().createAIJ(((size, None),) * 2, nnz=counts, comm=self.comm)

    def _around(self, field: Floats, planes: range) -> Floats:
        """The cells that the equations of these planes draw on, with zeros outside the sample."""
        margin = 1 + self.shift
        start, stop = planes.start - margin - self._layers.start, planes.stop - self._layers.start
        padding = [(max(-start, 0), max(stop - len(field), 0))]
        padding += [(margin, margin)] * (self.dimension - 1)
        padding += [(0, 0)] * (field.ndim - self.dimension)
        return np.pad(field[max(start, 0) : stop], padding)

    def _with_halo(self, u: Floats) -> Floats:
        """A nodal array on the lattice, with the plane before and after the slab, or zeros."""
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


def _interpolation(fine: Floats, coarse: Floats) -> scipy.sparse.csr_array:
    """Piecewise linear interpolation from the points `coarse` to the points `fine`."""
    left = np.minimum(np.searchsorted(coarse, fine, "right") - 1, len(coarse) - 2)
    t = (fine - coarse[left]) / (coarse[left + 1] - coarse[left])
    rows = np.tile(np.arange(len(fine)), 2)
    matrix = scipy.sparse.csr_array((np.r_[1 - t, t], (rows, np.r_[left, left + 1])))
    matrix.eliminate_zeros()
    return matrix
