"""Q1 elements, or pairs of P1 triangles, on a grid of voxels.

Every cell has the same element matrices. DOLFINx assembles them from the UFL forms on one cell,
and they are scattered from there, which spares building a mesh of millions of cells.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..backend import PETSc
from ..geometry.meshes import box_corners, lattice_cells
from ..parallel import ALONE, Comm
from ..solvers.matrices import local_rows
from .lattice import Lattice
from .unstructured import MeshSpace


@dataclass(frozen=True)
class Element:
    """Integrals over one voxel of the basis functions φ_a of its corners."""

    stiffness: Floats  # ∫ ∂_i φ_a ∂_j φ_b: (d, d, a, b)
    mass: Floats  # ∫ φ_a φ_b
    gradients: Floats  # ∫ ∇φ_a: (a, d)


@lru_cache(maxsize=16)
def _element(spacing: tuple[float, ...], triangles: bool) -> Element:
    d = len(spacing)
    cells = lattice_cells((2,) * d, triangles=triangles)
    voxel = MeshSpace(ALONE, (box_corners(d) - 0.5) * spacing, cells)
    order, ones = np.lexsort((voxel.nodes > 0).T[::-1]), np.ones(len(cells))

    def dense(k: Floats, mass: float) -> Floats:
        matrix = voxel.matrix(np.tile(k, (len(cells), 1, 1)), mass=mass * ones)
        entries = local_rows(matrix).toarray()[np.ix_(order, order)]
        matrix.destroy()
        return entries

    stiffness = np.array([[dense(np.outer(a, b), 0) for b in np.eye(d)] for a in np.eye(d)])
    return Element(stiffness, dense(np.zeros((d, d)), 1), voxel.gradient_integrals(ones)[order])


class ElementGrid(Lattice):
    """A `Space` with a node at each corner of the voxels."""

    shift = 0

    def __init__(
        self, comm: Comm, half: Floats, shape: tuple[int, ...], *, triangles: bool = False
    ) -> None:
        super().__init__(comm, half, shape)
        self._element = _element(tuple(self.spacing), triangles)
        self._corners = box_corners(self.dimension)

    def _lines(self, middles: Floats, half: float) -> Floats:
        return np.linspace(-half, half, len(middles) + 1)

    def matrix(
        self, k: Floats, *, mass: Floats | None = None, reuse: PETSc.Mat | None = None
    ) -> PETSc.Mat:
        d, corners = self.dimension, self._corners
        stiffness = self._element.stiffness
        if k.ndim == d:
            terms, fields = np.trace(stiffness)[None], k[..., None]
        else:
            terms, fields = np.concatenate(stiffness), k.reshape(*k.shape[:d], d * d)
        if mass is not None:
            terms = np.concatenate([terms, self._element.mass[None]])
            fields = np.concatenate([fields, mass[..., None]], axis=-1)
        # stencil[a, term, offset]: what the cell whose corner a is this node adds to its row.
        stencil = np.zeros((len(corners), len(terms), *(3,) * d))
        for a, b in np.ndindex(terms.shape[1:]):
            stencil[a, :, *(corners[b] - corners[a] + 1)] = terms[:, a, b]
        size = np.abs(stencil).max(axis=0)
        # Right triangles and cubes have entries that are zero but for rounding.
        used = (size > 1e-13 * size.max(axis=tuple(range(1, d + 1)), keepdims=True)).any(axis=0)
        weights = stencil[..., used].reshape(-1, used.sum())
        return self._stencil_matrix(
            np.argwhere(used) - 1, lambda planes: self._touching(fields, planes) @ weights, reuse
        )

    def integrals(self, density: Floats) -> Floats:
        return self._touching(density[..., None], self.planes) @ self._element.mass.sum(axis=1)

    def gradient_integrals(self, weight: Floats) -> Floats:
        return self._touching(weight[..., None], self.planes) @ self._element.gradients

    def node_means(self, field: Floats) -> Floats:
        return self.integrals(field) / self.integrals(np.ones_like(field))

    def cell_means(self, u: Floats) -> Floats:
        return self._cell_sums(u, self._element.mass.sum(axis=1)[:, None])[0]

    def gradient(self, u: Floats) -> Floats:
        return self._cell_sums(u, self._element.gradients)

    def flux(self, u: Floats, k: Floats) -> Floats:
        gradient = self.gradient(u)
        if k.ndim == self.dimension:
            return k * gradient
        return np.einsum("...ij,j...->i...", k, gradient)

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
        nodal = self._with_halo(u)[1:]
        counts = self.volumes[self._owned].shape
        stacked = np.array([nodal[_block(corner, counts)] for corner in self._corners])
        sums = np.zeros((weights.shape[1], *self.volumes.shape))
        sums[:, self._owned] = np.tensordot(weights.T / self.spacing.prod(), stacked, 1)
        return sums


def _block(start: Floats, counts: tuple[int, ...]) -> tuple[slice, ...]:
    return tuple(slice(first, first + count) for first, count in zip(start, counts, strict=True))
