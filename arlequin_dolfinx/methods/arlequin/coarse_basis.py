"""P, the coarse basis functions at the fine nodes, and their loads C P on the fine model."""

from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol

import numpy as np
import scipy.sparse

from ...base.arrays import Floats, Sparse
from ...engines.assembled.assembly import h1_product
from ...engines.spaces.lattice import Lattice
from ...engines.spaces.space import Space
from .coarse import CoarseModel
from .separable import Separable, Term


@dataclass(frozen=True)
class BasisLoads:
    """This rank's rows of the loads, and its contribution to their Gram matrix."""

    matrix: Any  # C P, as anything that has @ and .T
    gram: Floats  # (C P)ᵀ P


class CoarseBasis(Protocol):
    @property
    def matrix(self) -> Any:
        """P: (unknowns, coarse unknowns)."""

    def lumped(self, masses: Floats) -> BasisLoads:
        """Return the loads of a diagonal C with these nodal masses."""

    def h1(self) -> BasisLoads:
        """Return the loads of the paper's C, equation (4)."""


def coarse_basis_on(space: Space, coarse: CoarseModel) -> CoarseBasis:
    if isinstance(space, Lattice) and not coarse.triangles:
        return LatticeBasis(space, coarse)
    return StoredBasis(space, coarse)


class StoredBasis:
    """A `CoarseBasis` on any space, stored as a sparse matrix."""

    def __init__(self, space: Space, coarse: CoarseModel) -> None:
        self._space, self._regions = space, coarse.regions
        self.matrix = coarse.prolongation(space.nodes)

    def lumped(self, masses: Floats) -> BasisLoads:
        basis = self.matrix  # The loads share its index arrays.
        values = basis.data * np.repeat(masses, np.diff(basis.indptr))
        return self.loads(
            scipy.sparse.csr_array((values, basis.indices, basis.indptr), basis.shape)
        )

    def h1(self) -> BasisLoads:
        indicator = self._regions.in_overlap(self._space.centres).astype(float)
        return self.loads(h1_product(self._space, indicator, self.matrix))

    def loads(self, matrix: Sparse) -> BasisLoads:
        return BasisLoads(matrix, (matrix.T @ self.matrix).toarray())


class LatticeBasis:
    """A `CoarseBasis` on a lattice, applied axis by axis and never stored.

    Each function is a product of one-dimensional ones. An integral over D_c is the difference of
    the integrals over two boxes, each of which separates too.
    """

    def __init__(self, grid: Lattice, coarse: CoarseModel) -> None:
        self._grid, self._regions = grid, coarse.regions
        lines = [
            x[abs(x) < half * (1 + 1e-9)]
            for x, half in zip(coarse.regions.lines, grid.half, strict=True)
        ]
        first = [
            (len(x) - len(own)) // 2 for x, own in zip(coarse.regions.lines, lines, strict=True)
        ]
        places = [
            i[coarse.coupled_nodes] - start for i, start in zip(coarse.places, first, strict=True)
        ]
        self._kept = np.ravel_multi_index(places, [len(x) for x in lines])
        self._factors = [
            np.column_stack([np.interp(nodes, x, unit) for unit in np.eye(len(x))])
            for nodes, x in zip(grid.lines, lines, strict=True)
        ]
        for factor in self._factors:
            factor[factor < 1e-9] = 0
        self._plain = self._term(self._factors, np.eye(grid.physics.components))

    @property
    def matrix(self) -> Separable:
        """P. Inside D_f its rows are rescaled to sum to one, as in `CoarseModel.prolongation`."""
        plain = Separable(self._grid, [self._plain], self._kept)
        sums = plain @ np.ones(plain.shape[1])
        return Separable(
            self._grid, [self._plain], self._kept, np.divide(1, sums, out=sums, where=sums > 0)
        )

    def lumped(self, masses: Floats) -> BasisLoads:
        return self._loads(Separable(self._grid, [self._plain], self._kept, masses))

    def h1(self) -> BasisLoads:
        grid, terms = self._grid, []
        axes, g = range(grid.dimension), grid.physics.gradients
        # Each part has the axes along which v and φ are differentiated (−1 for none), and the
        # matrix that couples their components.
        parts = [(a, b, g[..., a].T @ g[..., b]) for a, b in product(axes, axes)]
        parts.append((-1, -1, np.eye(grid.physics.components)))
        for sign, (low, high) in ((1, (-grid.half, grid.half)), (-1, self._regions.inner)):
            middles = (
                (np.arange(n) + 0.5 - n / 2) * h
                for n, h in zip(grid.shape, grid.spacing, strict=True)
            )
            forms = [
                grid.line_forms(i, (low[i] < x) & (x < high[i])) for i, x in enumerate(middles)
            ]
            terms += [
                self._term(
                    [forms[i][i == a][i == b] @ self._factors[i] for i in axes], sign * mixing
                )
                for a, b, mixing in parts
                if mixing.any()
            ]
        return self._loads(Separable(grid, terms, self._kept))

    def _term(self, factors: list[Floats], mixing: Floats) -> Term:
        planes = self._grid.planes
        return Term([factors[0][planes.start : planes.stop], *factors[1:]], mixing)

    def _loads(self, matrix: Separable) -> BasisLoads:
        return BasisLoads(matrix, matrix.gram(self._plain))
