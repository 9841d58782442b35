"""The cell-centred two-point flux scheme: a network with half a voxel's resistance on each side.

It errs on the low side, so it is the dual wherever Keller's duality is not at hand: in 3D and with
pores. Besides the voxel centres there is a node on each outer face. Boundary conditions then act on
nodes, as they do for finite elements, and every method takes this space unchanged.
"""

import numpy as np

from ...base.arrays import Floats
from ...media.material import Material
from .lattice import Lattice, Stencil


class TwoPointGrid(Lattice):
    """A `Space` for conduction with a diagonal k. Nodes on the box's edges join nothing."""

    shift = 1

    def _lines(self, middles: Floats, half: float) -> Floats:
        return np.r_[-half, middles, half]

    def stencil(self, k: Floats, mass: Floats | None = None) -> Stencil:
        d = self.dimension

        def rows(planes: range) -> Floats:
            entries = np.zeros((2 * d + 1, len(planes), *self.node_shape[1:]))
            for axis in range(d):
                entries[axis], entries[-1 - axis] = self._conductances(k, axis, planes)
            entries[d] = -entries.sum(axis=0)
            if mass is not None:
                entries[d] -= self._at_nodes(mass, planes) * self.spacing.prod()
            return -entries.reshape(len(entries), -1).T

        steps = np.eye(d, dtype=int)
        return Stencil(np.r_[-steps, 0 * steps[:1], steps[::-1]], rows)

    def integrals(self, density: Floats) -> Floats:
        return self._at_nodes(density, self.planes).ravel() * self.spacing.prod()

    def strain_integrals(self, weight: Floats) -> Floats:
        currents = (self._currents(x, weight, axis) for axis, x in enumerate(self.nodes.T))
        return np.column_stack([(before - after).ravel() for before, after in currents])

    def node_means(self, field: Floats) -> Floats:
        planes = np.array(self.planes, dtype=int)
        nearest = [np.clip(np.arange(n + 2) - 1, 0, n - 1) for n in self.shape]
        nearest[0] = nearest[0][planes] - self._layers.start
        return field[np.ix_(*nearest)].ravel()

    def cell_means(self, u: Floats) -> Floats:
        return self._at_cells(u.reshape(-1, *self.node_shape[1:]))

    def strain(self, u: Floats) -> Floats:
        return self.flux(u, Material.uniform(self.shape))

    def flux(self, u: Floats, material: Material) -> Floats:
        k = material.moduli[self.on_cells(material.labels)]
        areas = self.spacing.prod() / self.spacing
        currents = (self._currents(u, k, axis) for axis in range(self.dimension))
        return np.array(
            [
                self._at_cells(a + b) / (2 * area)
                for (a, b), area in zip(currents, areas, strict=True)
            ]
        )

    def _conductances(self, k: Floats, axis: int, planes: range) -> tuple[Floats, Floats]:
        """Of the link before each node along an axis, and of the link after it."""
        along = k if k.ndim == self.dimension else k[..., axis, axis]
        with np.errstate(divide="ignore"):
            resistance = 1 / self._around(along, planes)[self._line(axis, slice(None))]
        numbers = np.arange(resistance.shape[axis]) - 1 + (planes.start if axis == 0 else 0)
        on_face = (numbers == 0) | (numbers == self.node_shape[axis] - 1)
        np.moveaxis(resistance, axis, 0)[on_face] = 0
        before, after = _pairs(resistance, axis)
        return _pairs(2 * self.spacing.prod() / self.spacing[axis] ** 2 / (before + after), axis)

    def _currents(self, u: Floats, k: Floats, axis: int) -> tuple[Floats, Floats]:
        """Conductance times the rise of u, over the link before each node and the link after."""
        padded = np.pad(self._with_halo(u), [(0, 0)] + [(1, 1)] * (self.dimension - 1))
        rise_before, rise_after = _pairs(
            np.diff(padded[self._line(axis, slice(None))], axis=axis), axis
        )
        before, after = self._conductances(k, axis, self.planes)
        return before * rise_before, after * rise_after

    def _line(self, axis: int, along: slice) -> tuple[slice, ...]:
        """Strip the margin of a padded array, except along one axis."""
        return tuple(along if i == axis else slice(1, -1) for i in range(self.dimension))

    def _at_nodes(self, field: Floats, planes: range) -> Floats:
        return self._around(field, planes)[(slice(1, -1),) * self.dimension]

    def _at_cells(self, nodal: Floats) -> Floats:
        field = np.zeros(self.volumes.shape)
        first = int(self.planes.start == 0)
        owned = slice(first, first + len(field[self._owned]))
        field[self._owned] = nodal[self._line(0, owned)]
        return field


def _pairs(array: Floats, axis: int) -> tuple[Floats, Floats]:
    """The array without its last, and without its first, slice along an axis."""
    lead = (slice(None),) * axis
    return array[*lead, :-1], array[*lead, 1:]
