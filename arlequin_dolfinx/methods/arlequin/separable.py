"""Kronecker products of one factor for each axis, from the coarse basis to a lattice's nodes."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ...base.arrays import Floats, Ints
from ...engines.spaces.lattice import Lattice


@dataclass(frozen=True)
class Term:
    factors: list[Floats]  # for each axis, (nodes, coarse lines), with this rank's planes alone
    mixing: Floats  # (components, components)


class Separable(LinearOperator):
    """diag(scale) Σ_terms factors ⊗ mixing, with columns for the `kept` nodes of the coarse grid.

    Only `scale` has the size of a field. It is None for the identity.
    """

    def __init__(self, grid: Lattice, terms: list[Term], kept: Ints, scale: Floats | None = None):
        self.grid, self.terms, self.kept, self.scale = grid, terms, kept, scale
        self._lines = tuple(x.shape[1] for x in terms[0].factors)
        # The distinct last factors are stacked, so that one pass over a field serves all the terms.
        last, self._places = np.unique([x.factors[-1] for x in terms], axis=0, return_inverse=True)
        self._last, self._distinct = np.hstack([*last]), len(last)
        self._row = grid.plane_size // grid.node_shape[-1]
        super().__init__(float, (grid.size, len(kept) * grid.physics.components))

    def gram(self, plain: Term) -> Floats:
        """This rank's part of the product of this matrix's transpose with the `plain` one."""
        if self.scale is None:
            pairs = (
                [a.T @ b for a, b in zip(x.factors, plain.factors, strict=True)] for x in self.terms
            )
            kept = np.ix_(self.kept, self.kept)
            return reduce(
                np.add,
                (
                    np.kron(reduce(np.kron, own)[kept], term.mixing.T)
                    for own, term in zip(pairs, self.terms, strict=True)
                ),
            )
        # A scaled matrix has a single term, and the same scale for each component.
        d, c = self.grid.dimension, self.grid.physics.components
        product = self.scale[::c].reshape(len(self.grid.planes), *self.grid.node_shape[1:])
        for factor in plain.factors:
            product = np.tensordot(product, factor[:, :, None] * factor[:, None], (0, 0))
        product = product.transpose(*range(0, 2 * d, 2), *range(1, 2 * d, 2))
        return np.kron(
            product.reshape(np.prod(self._lines), -1)[np.ix_(self.kept, self.kept)], np.eye(c)
        )

    def _matmat(self, coefficients: Floats) -> Floats:
        c, count = self.grid.physics.components, coefficients.shape[1]
        whole = np.zeros((count, c, np.prod(self._lines)))
        whole[..., self.kept] = coefficients.T.reshape(count, -1, c).transpose(0, 2, 1)
        along = np.zeros((count, c, len(self.grid.planes) * self._row, self._last.shape[1]))
        parts = np.split(along, self._distinct, axis=-1)
        for term, place in zip(self.terms, self._places, strict=True):
            part = (term.mixing @ whole).reshape(count, c, *self._lines)
            for axis, factor in enumerate(term.factors[:-1], start=2):
                part = np.moveaxis(np.tensordot(factor, part, (1, axis)), 0, axis)
            parts[place] += part.reshape(parts[place].shape)
        out = np.empty((count, along.shape[2], len(self._last), c))

        def fill(at: slice) -> None:
            np.matmul(along[:, :, at], self._last.T, out=np.moveaxis(out[:, at], -1, 1))
            if self.scale is not None:
                out[:, at] *= self.scale.reshape(out.shape[1:])[at]

        self.grid.team.map(fill, self._runs())
        return out.reshape(count, self.shape[0]).T

    def _rmatmat(self, fields: Floats) -> Floats:
        c, count = self.grid.physics.components, fields.shape[1]
        shape = (len(self.grid.planes) * self._row, len(self._last), c)
        nodal, along = (
            fields.T.reshape(count, *shape),
            np.empty((count, c, shape[0], self._last.shape[1])),
        )

        def fill(at: slice) -> None:
            part = (
                nodal[:, at] if self.scale is None else nodal[:, at] * self.scale.reshape(shape)[at]
            )
            along[:, :, at] = np.moveaxis(part.astype(float, copy=False), -1, 1) @ self._last

        self.grid.team.map(fill, self._runs())
        whole = np.zeros((count, c, np.prod(self._lines)))
        parts = np.split(along, self._distinct, axis=-1)
        for term, place in zip(self.terms, self._places, strict=True):
            part = parts[place].reshape(count, c, *map(len, term.factors[:-1]), self._lines[-1])
            for axis, factor in enumerate(term.factors[:-1], start=2):
                part = np.moveaxis(np.tensordot(factor, part, (0, axis)), 0, axis)
            whole += term.mixing.T @ part.reshape(whole.shape)
        return whole[..., self.kept].transpose(2, 1, 0).reshape(-1, count)

    def _rmatvec(self, field: Floats) -> Floats:
        return self._rmatmat(field.reshape(-1, 1))

    def _transpose(self) -> LinearOperator:
        return self.H  # SciPy's own would copy each field to conjugate it.

    def _runs(self) -> list[slice]:
        runs = self.grid.runs(range(len(self.grid.planes)))
        return [slice(run.start * self._row, run.stop * self._row) for run in runs]
