"""The cell-centred two-point flux scheme: a network whose links are two half voxels in series.

It underestimates K, so it is the dual formulation wherever Keller's dual does not apply: in 3D and
with pores. Besides the voxel centres there is a node on each outer face. Boundary conditions then
act on nodes, as they do for finite elements, and every method takes this space unchanged. A contact
is one more resistance in the link that crosses it.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse
from numpy.typing import DTypeLike

from ...base.arrays import Floats, Mask, Sparse, pairs
from ...media.material import Material
from .lattice import Cells, Lattice, Stencil, weighted_sums


class TwoPointGrid(Lattice):
    """A `Space` for conduction with a diagonal k. The nodes on the box's edges have no links."""

    shift = 1

    def _lines(self, middles: Floats, half: float) -> Floats:
        return np.r_[-half, middles, half]

    def stencil(self, material: Material, weight: Floats | None, mass: Floats | None) -> Stencil:
        d = self.dimension

        def rows(planes: range) -> Floats:
            entries = np.zeros((2 * d + 1, len(planes), *self.node_shape[1:]))
            for axis, links in enumerate(self.conductances(material, weight, planes)):
                entries[axis], entries[-1 - axis] = links
            entries[d] = -entries.sum(axis=0)
            if mass is not None:
                entries[d] -= self._lumped(mass, planes)
            return -entries.reshape(len(entries), -1).T

        steps = np.eye(d, dtype=int)
        return Stencil(np.r_[-steps, 0 * steps[:1], steps[::-1]], rows)

    def conductances(
        self, material: Material, weight: Floats | None, planes: range
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield, for each axis, the conductances before and after each node of these planes."""
        for axis, links in enumerate(self._links_of(material, weight, planes)):
            yield pairs(links, axis)

    def line_forms(self, axis: int, cells: Mask) -> list[list[Sparse]]:
        # A link conducts only if both its cells do. So that the difference of two boxes is right, a
        # box counts every link that touches one of its cells.
        nodes, gaps = np.pad(cells, 1).astype(float), np.diff(self.lines[axis])
        rise = scipy.sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(len(gaps), len(nodes)))
        links = scipy.sparse.diags_array(np.maximum(nodes[1:], nodes[:-1]) / gaps)
        values = scipy.sparse.diags_array(self.spacing[axis] * nodes)
        return [[values, 0 * values], [0 * values, rise.T @ links @ rise]]

    def integrals(self, density: Floats) -> Floats:
        return self._at_all_nodes(lambda planes: self._lumped(density, planes), 1)[:, 0]

    def strain_integrals(self, weight: Floats, load: int | None = None) -> Floats:
        def rows(planes: range) -> Floats:
            columns = []
            for axis, links in enumerate(self._links(weight.__getitem__, planes)):
                before, after = pairs(links * self._gaps(axis, planes), axis)
                columns.append((before - after).ravel())
            return np.array(columns).T if load is None else columns[load]

        return self._at_all_nodes(rows, self.dimension if load is None else 1)

    def node_means(self, field: Floats) -> Floats:
        layers = np.clip(np.array(self.planes, dtype=int) - 1, 0, self.shape[0] - 1)
        margins = [(0, 0)] + [(1, 1)] * (self.dimension - 1)
        return np.pad(field[layers - self.layers.start], margins, "edge").ravel()

    def _means(self, nodal: list[Floats]) -> Floats:
        return nodal[0][(slice(1, -1),) * self.dimension]

    def _response(
        self, nodal: list[Floats], material: Material, layers: range
    ) -> tuple[Floats, Floats]:
        flux, strain = np.empty((2, self.dimension, len(layers), *self.shape[1:]))
        for axis, (flow, rise, gaps) in enumerate(self._on_links(nodal, material, layers)):
            np.add(*pairs(rise * (0.5 / gaps), axis), out=strain[axis])
            np.add(*pairs(flow, axis), out=flux[axis])
            flux[axis] *= self.spacing[axis] / (2 * self.spacing.prod())
        return flux, strain

    def _moments(
        self, nodal: list[Floats], material: Material, layers: range, weights: list[Floats]
    ) -> Floats:
        # It is twice as fast to move the weights to the links as the fluxes to the cells.
        found = []
        for axis, (flow, rise, gaps) in enumerate(self._on_links(nodal, material, layers)):
            before, after = weights[:axis], weights[axis + 1 :]
            own = np.zeros((len(weights[axis]), gaps.size))
            for half in pairs(own, 1):
                half += weights[axis] / 2
            area = self.spacing.prod() / self.spacing[axis]
            flux = weighted_sums(flow, [*before, own, *after]) / area
            found.append([flux, weighted_sums(rise, [*before, own / gaps.ravel(), *after])])
        return np.swapaxes(found, 0, 1)

    def _on_links(
        self, nodal: list[Floats], material: Material, layers: range
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each axis, the flow, the rise of u and the length of the links of these cells."""
        planes = range(layers.start + 1, layers.stop + 1)
        axes, u = range(self.dimension), nodal[0]
        rises = [np.diff(u[self._line(axis, slice(None))], axis=axis) for axis in axes]
        for axis, flow in enumerate(self._flows(u, rises, material, planes)):
            gaps = self._gaps(axis, planes)
            gaps = gaps if axis == 0 else gaps.take(range(1, gaps.shape[axis] - 1), axis)
            yield flow, rises[axis], gaps

    def _flows(
        self, nodal: Floats, rises: list[Floats], material: Material, planes: range
    ) -> Iterator[Floats]:
        """For each axis, the flow in the links of these planes' cells, along which u `rises`."""
        for axis, links in enumerate(self._links_of(material, None, planes, nodal.dtype)):
            # Leave out the nodes on the outer faces, and the links beyond them.
            yield rises[axis] * links[:, *self._line(axis, slice(1, -1))[1:]]

    def _links_of(
        self, material: Material, weight: Floats | None, planes: range, dtype: DTypeLike = float
    ) -> Iterator[Floats]:
        cells = self.moduli(material, dtype, weight)
        if material.contacts is None:
            return self._links(cells, planes)
        return self._links(cells, planes, self._films(material, weight, planes))

    def _films(self, material: Material, weight: Floats | None, planes: range) -> Iterator[Floats]:
        """Yield, for each axis, each link's contact resistance as a resistivity of half a cell."""
        assert material.contacts is not None
        table, codes = material.contacts.on_faces(material.labels, 2 * self.half)
        refine = self.shape[0] // len(material.labels)
        weights = None if weight is None else self._around(weight.__getitem__, planes)
        for axis, found in enumerate(codes):
            # Node i is in the cell i − 1, and the link before it crosses the face i − 1.
            for other, count in enumerate(self.node_shape):
                nodes = planes if other == 0 else range(count)
                fine = np.arange(nodes.start, nodes.stop + (other == axis)) - 1
                found = found.take(fine // refine, other, mode="clip")
                if other == axis:
                    np.moveaxis(found, axis, 0)[fine % refine > 0] = 0
            films = (table * (2 / self.spacing[axis])).take(found)
            if weights is not None:
                pair = pairs(weights[self._line(axis, slice(None))], axis)
                films /= np.maximum((pair[0] + pair[1]) / 2, 1e-30)
            yield films

    def _links(
        self, k: Cells, planes: range, films: Iterator[Floats] | None = None
    ) -> Iterator[Floats]:
        """For each axis, the conductances between these planes' nodes, and one more at each end."""
        with np.errstate(divide="ignore"):
            around = self._around(k, planes)
            is_scalar = around.ndim == self.dimension
            resistances = 1 / (around if is_scalar else around.diagonal(0, -2, -1))
        for axis in range(self.dimension):
            along = (resistances if is_scalar else resistances[..., axis])[
                self._line(axis, slice(None))
            ]
            numbers = np.arange(along.shape[axis]) - 1 + (planes.start if axis == 0 else 0)
            on_face = (numbers == 0) | (numbers == self.node_shape[axis] - 1)
            np.moveaxis(along, axis, 0)[on_face] = 0
            links = np.add(*pairs(along, axis))
            if films is not None:
                links += next(films)
            # A face's node has no links along the other axes.
            np.moveaxis(along, axis, 0)[on_face] = np.inf
            factor = float(2 * self.spacing.prod() / self.spacing[axis] ** 2)
            yield np.divide(factor, links, out=links)

    def _gaps(self, axis: int, planes: range) -> Floats:
        """The lengths of the links that `_links` gives."""
        gaps = np.concatenate([[1], np.diff(self.lines[axis]), [1]])
        gaps = gaps[planes.start : planes.stop + 1] if axis == 0 else gaps
        return gaps.reshape([-1 if i == axis else 1 for i in range(self.dimension)])

    def _line(self, axis: int, along: slice) -> tuple[slice, ...]:
        """Strip the margin of a padded array, except along one axis."""
        return tuple(along if i == axis else slice(1, -1) for i in range(self.dimension))

    def _lumped(self, density: Floats, planes: range) -> Floats:
        inside = (slice(1, -1),) * self.dimension
        return self._around(density.__getitem__, planes)[inside] * self.spacing.prod()
