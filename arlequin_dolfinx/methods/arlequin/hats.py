"""P, the coarse hats as fine functions, and the loads C P that they give."""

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
class HatLoads:
    """With this rank's rows alone."""

    matrix: Any  # C P, as anything that has @ and .T
    gram: Floats  # (C P)ᵀ P


class Hats(Protocol):
    @property
    def matrix(self) -> Any:
        """P: (unknowns, hats)."""

    def lumped(self, masses: Floats) -> HatLoads:
        """For a diagonal C."""

    def h1(self) -> HatLoads:
        """For the paper's C [def_C]."""


def hats_on(space: Space, coarse: CoarseModel) -> Hats:
    if isinstance(space, Lattice) and not coarse.triangles:
        return LatticeHats(space, coarse)
    return StoredHats(space, coarse)


class StoredHats:
    def __init__(self, space: Space, coarse: CoarseModel) -> None:
        self._space, self._regions = space, coarse.regions
        self.matrix = coarse.prolongation(space.nodes)

    def lumped(self, masses: Floats) -> HatLoads:
        hats = self.matrix  # whose pattern's memory is shared
        values = hats.data * np.repeat(masses, np.diff(hats.indptr))
        return self.loads(scipy.sparse.csr_array((values, hats.indices, hats.indptr), hats.shape))

    def h1(self) -> HatLoads:
        indicator = self._regions.in_overlap(self._space.centres).astype(float)
        return self.loads(h1_product(self._space, indicator, self.matrix))

    def loads(self, matrix: Sparse) -> HatLoads:
        return HatLoads(matrix, (matrix.T @ self.matrix).toarray())


class LatticeHats:
    """A hat is a product of one hat along each axis, and D_c is one box less another."""

    def __init__(self, grid: Lattice, coarse: CoarseModel) -> None:
        self._grid, self._regions = grid, coarse.regions
        lines = [
            x[abs(x) < half * (1 + 1e-9)]
            for x, half in zip(coarse.regions.lines, grid.half, strict=True)
        ]
        first = [
            (len(x) - len(own)) // 2 for x, own in zip(coarse.regions.lines, lines, strict=True)
        ]
        places = [i[coarse.hats] - start for i, start in zip(coarse.places, first, strict=True)]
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
        """Inside D_f the hats are rescaled to sum to one, as in `CoarseModel.prolongation`."""
        plain = Separable(self._grid, [self._plain], self._kept)
        sums = plain @ np.ones(plain.shape[1])
        return Separable(
            self._grid, [self._plain], self._kept, np.divide(1, sums, out=sums, where=sums > 0)
        )

    def lumped(self, masses: Floats) -> HatLoads:
        return self._loads(Separable(self._grid, [self._plain], self._kept, masses))

    def h1(self) -> HatLoads:
        grid, terms = self._grid, []
        axes, g = range(grid.dimension), grid.physics.gradients
        # The axes along which v and the hat are differentiated, and how their components mix.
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

    def _loads(self, matrix: Separable) -> HatLoads:
        return HatLoads(matrix, matrix.gram(self._plain))
