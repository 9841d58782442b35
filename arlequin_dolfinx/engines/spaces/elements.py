"""Q1 elements, or pairs of P1 triangles, on a grid of voxels.

Every cell has the same element matrices. DOLFINx assembles them from the UFL forms on one cell,
and they are scattered from there, which spares building a mesh of millions of cells.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...base.arrays import Floats
from ...base.fenics import dolfinx
from ...base.ranks import ALONE, Comm
from ...media.material import Material
from ...physics.physics import Physics
from .lattice import Lattice, Stencil
from .meshes import box_corners, lattice_cells
from .space import flux_of
from .unstructured import MeshSpace


@dataclass(frozen=True)
class Element:
    """Integrals over one voxel of its basis functions φ_a, by corner and then by component."""

    stiffness: Floats  # ∫ ε_i(φ_a) ε_j(φ_b): (loads, loads, a, b)
    mass: Floats  # ∫ φ_a · φ_b
    strains: Floats  # ∫ ε(φ_a): (a, loads)


@lru_cache(maxsize=16)
def _element(physics: Physics, spacing: tuple[float, ...], triangles: bool) -> Element:
    d, c, unit = len(spacing), physics.components, np.eye(physics.loads)
    cells = lattice_cells((2,) * d, triangles=triangles)
    voxel = MeshSpace(ALONE, physics, (box_corners(d) - 0.5) * spacing, cells)
    order = (c * np.lexsort((voxel.nodes > 0).T[::-1])[:, None] + np.arange(c)).ravel()
    ones = np.ones(len(cells))

    def dense(k: Floats, mass: float) -> Floats:
        form = voxel.bilinear(np.tile(k, (len(cells), 1, 1)), mass * ones)
        return dolfinx.fem.assemble_matrix(form).to_dense()[np.ix_(order, order)]

    stiffness = np.array([[dense(np.outer(a, b), 0) for b in unit] for a in unit])
    return Element(stiffness, dense(0 * unit, 1), voxel.strain_integrals(ones)[order])


class ElementGrid(Lattice):
    """A `Space` with a node at each corner of the voxels."""

    shift = 0

    def __init__(
        self,
        comm: Comm,
        physics: Physics,
        half: Floats,
        shape: tuple[int, ...],
        *,
        triangles: bool = False,
    ) -> None:
        super().__init__(comm, physics, half, shape)
        self.element = _element(physics, tuple(self.spacing), triangles)
        self._corners = box_corners(self.dimension)
        self._shares = self.element.mass.sum(axis=1).reshape(len(self._corners), -1)  # ∫ φ

    def _lines(self, middles: Floats, half: float) -> Floats:
        return np.linspace(-half, half, len(middles) + 1)

    def stencil(self, k: Floats, mass: Floats | None = None) -> Stencil:
        d, c, corners = self.dimension, self.physics.components, self._corners
        stiffness = self.element.stiffness
        if k.ndim == d:
            terms, fields = np.trace(stiffness)[None], k[..., None]
        else:
            terms, fields = np.concatenate(stiffness), k.reshape(*k.shape[:d], len(stiffness) ** 2)
        if mass is not None:
            terms = np.concatenate([terms, self.element.mass[None]])
            fields = np.concatenate([fields, mass[..., None]], axis=-1)
        blocks = terms.reshape(len(terms), len(corners), c, len(corners), c)
        # What the cell whose corner a is this node adds to its rows: [offset, a, term, c, c].
        stencil = np.zeros((*(3,) * d, len(corners), len(terms), c, c))
        for a, b in np.ndindex(len(corners), len(corners)):
            stencil[*(corners[b] - corners[a] + 1), a] = blocks[:, a, :, b]
        size = np.abs(stencil).max(axis=(-4, -2, -1))
        # Right triangles and cubes have entries that are zero but for rounding.
        used = (size > 1e-13 * size.max(axis=tuple(range(d)))).any(axis=-1)
        weights = stencil[used].transpose(1, 2, 3, 0, 4).reshape(len(corners) * len(terms), -1)
        return Stencil(np.argwhere(used) - 1, lambda at: self._touching(fields, at) @ weights)

    def integrals(self, density: Floats) -> Floats:
        return (self._touching(density[..., None], self.planes) @ self._shares).ravel()

    def strain_integrals(self, weight: Floats) -> Floats:
        strains = self.element.strains.reshape(len(self._corners), -1)
        sums = self._touching(weight[..., None], self.planes) @ strains
        return sums.reshape(self.size, self.physics.loads)

    def node_means(self, field: Floats) -> Floats:
        return self.integrals(field) / self.integrals(np.ones_like(field))

    def cell_means(self, u: Floats) -> Floats:
        means = self._cell_sums(u, np.kron(self._shares[:, :1], np.eye(self.physics.components)))
        return means.reshape(self.physics.value_shape + self.volumes.shape)

    def strain(self, u: Floats) -> Floats:
        return self._cell_sums(u, self.element.strains)

    def flux(self, u: Floats, material: Material) -> Floats:
        return flux_of(self, self.strain(u), material)

    def _touching(self, fields: Floats, planes: range) -> Floats:
        """For each node, the values in the cell of which it is corner a: (nodes, a × terms)."""
        padded = self._around(fields, planes)
        counts = (len(planes), *self.node_shape[1:])
        stacked = np.empty((len(self._corners), fields.shape[-1], *counts))
        for a, corner in enumerate(self._corners):
            stacked[a] = np.moveaxis(padded[_block(1 - corner, counts)], -1, 0)
        return stacked.reshape(len(self._corners) * fields.shape[-1], -1).T

    def _cell_sums(self, u: Floats, weights: Floats) -> Floats:
        """Σ_a weights[a] u_a / volume, in each cell: (weights.shape[1], *cells)."""
        nodal = [self._with_halo(x)[1:] for x in u.reshape(-1, self.physics.components).T]
        counts = self.volumes[self._owned].shape
        stacked = np.array([x[_block(corner, counts)] for corner in self._corners for x in nodal])
        sums = np.zeros((weights.shape[1], *self.volumes.shape))
        sums[:, self._owned] = np.tensordot(weights.T / self.spacing.prod(), stacked, 1)
        return sums


def _block(start: Floats, counts: tuple[int, ...]) -> tuple[slice, ...]:
    return tuple(slice(first, first + count) for first, count in zip(start, counts, strict=True))
