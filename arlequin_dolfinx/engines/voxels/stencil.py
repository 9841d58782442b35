"""A on the finest level: a few coefficients for each voxel, and tables from the UFL forms."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import DTypeLike

from ...base.arrays import Floats, Ints
from ...media.material import Material
from ..spaces.elements import ElementGrid
from ..spaces.meshes import box_corners
from ..spaces.two_point import TwoPointGrid
from . import kernels
from .slab import Slab
from .terms import FEW_PHASES, terms_of


@dataclass(frozen=True)
class Sum:
    """Of shifted coefficients: the arguments of `kernels.shifted_sum`."""

    where: Ints
    weights: Floats

    @classmethod
    def of(cls, entries: Iterable[tuple[int, int, float]]) -> "Sum":
        table = np.array([x for x in entries if x[2]]).reshape(-1, 3)
        return cls(table[:, :2].astype(int), table[:, 2].copy())


@dataclass(frozen=True)
class Stencil:
    slab: Slab
    k: Floats  # (terms, length): of the cell, or of the link along each axis, after each node
    ground: Floats  # (length,), or empty
    passes: Ints  # by component and pass, for `kernels.sweep`; none for a network
    entries: Floats  # likewise
    diagonals: list[Sum]  # for each component
    links: (
        list[Sum] | None
    )  # for each axis, of a network with about the same energy; None if it is one
    largest: float  # a bound on the eigenvalues of D⁻¹ A
    excess: float  # the diagonal of that network, over D

    def sweep(
        self,
        mode: int,
        out: Floats,
        u: Floats,
        component: int,
        at: slice,
        b: Floats | None = None,
        inverse: Floats | None = None,
        weight: float = 0.0,
        skipped: int = 0,
    ) -> float:
        """`kernels.sweep` on the nodes `at`, to which `out`, `b` and `inverse` are cut already."""
        sx, *middle, _ = self.slab.strides
        passes, own = self.passes[component].copy(), slice(at.start - skipped, at.stop - skipped)
        passes[:, 3:] += passes[:, 2:3] * u.shape[1]
        passes[:, 2] *= u.shape[1]
        return kernels.sweep(
            mode,
            out,
            u.ravel(),
            u[component, own],
            out if b is None else b,
            np.zeros(0, np.float32) if inverse is None else inverse,
            weight,
            own.start,
            skipped,
            self.k,
            self.ground,
            np.array([sx, sum(middle)]),
            passes,
            self.entries[component].astype(u.dtype),
        )

    def evaluate(self, sums: list[Sum]) -> Floats:
        """In single precision, which is enough for a preconditioner."""
        out = np.zeros((len(sums), self.slab.length), np.float32)

        def fill(at: slice) -> None:
            for row, each in zip(out, sums, strict=True):
                kernels.shifted_sum(row[at], at.start, self.k, each.where, each.weights)

        self.slab.team.map(fill, self.slab.parts)
        return out


def stencil_of(
    slab: Slab, material: Material, weight: Floats | None, mass: Floats | None, dtype: DTypeLike
) -> Stencil:
    ground = np.zeros(0 if mass is None else slab.length, dtype)
    if mass is not None:
        ground[slab.own] = slab.grid.integrals(mass)[:: slab.components]
    if isinstance(slab.grid, TwoPointGrid):
        return _two_point(slab, material, weight, ground)
    return _elements(slab, material, weight, mass, ground)


def _two_point(slab: Slab, material: Material, weight: Floats | None, ground: Floats) -> Stencil:
    grid = slab.grid
    assert isinstance(grid, TwoPointGrid)
    d, plane, cells = grid.dimension, grid.plane_size, grid.moduli(material, weight)
    k = np.zeros((d, slab.length), ground.dtype)

    def fill(planes: range) -> None:
        first = slab.margin + (planes.start - grid.planes.start) * plane
        for axis, (before, after) in enumerate(grid.conductances(cells, planes)):
            k[axis, first : first + after.size].reshape(after.shape)[:] = after
            if axis == 0 and planes.start == grid.planes.start:
                k[0, first - plane : first] = before[0].ravel()

    grid.team.map(fill, grid.runs(grid.planes))
    diagonal = Sum.of(
        (axis, -s * back, 1) for axis, s in enumerate(slab.strides) for back in (0, 1)
    )
    no_passes = np.zeros((1, 0, 7), int), np.zeros((1, 0, 16))
    return Stencil(slab, k, ground, *no_passes, [diagonal], None, largest=2.0, excess=1.0)


def _elements(
    slab: Slab, material: Material, weight: Floats | None, mass: Floats | None, ground: Floats
) -> Stencil:
    grid = slab.grid
    assert isinstance(grid, ElementGrid)
    d, c, element = grid.dimension, slab.components, grid.element
    moduli, amounts = terms_of(material, grid.physics.loads)
    matrices = np.tensordot(moduli, element.stiffness)
    # The most anisotropic phases have the largest eigenvalues.
    low, high = material.extremes.T
    phases = np.flatnonzero(low)[: 1 if material.is_scalar else None]
    phases = phases[np.argsort(low[phases] / high[phases])[:FEW_PHASES]]
    smoothed = list(np.tensordot(amounts[:, phases].T, matrices, 1))
    sources = [grid.lookup(x, material.labels, weight) for x in amounts]
    # The stiffness of each term along each axis, for the mean component.
    g = grid.physics.gradients
    along = np.einsum("lca,tlm,mca->ta", g, moduli, g) / c * grid.spacing.prod() / grid.spacing**2
    if mass is not None:  # What is left of it beside `ground` vanishes on constants too.
        matrices = np.array([*matrices, element.mass - np.diag(element.mass.sum(axis=1))])
        sources.append(mass.__getitem__)
        smoothed.append(element.mass)

    k, plane = np.zeros((len(sources), slab.length), ground.dtype), grid.plane_size

    def fill(layers: range) -> None:
        first = slab.margin + (layers.start - grid.planes.start) * plane
        for row, source in zip(k, sources, strict=True):
            nodes = row[first : first + len(layers) * plane].reshape(-1, *grid.node_shape[1:])
            nodes[:, *(slice(-1),) * (d - 1)] = source(grid.local(layers))

    grid.team.map(fill, grid.runs(grid.layers if grid.planes else range(0)))
    corners = box_corners(d)
    offsets, blocks = corners @ slab.strides, matrices.reshape(len(matrices), 2**d, c, 2**d, c)
    places = list(product(range(len(blocks)), range(2**d)))
    diagonals = [
        Sum.of((t, -offsets[a], blocks[t, a, i, a, i]) for t, a in places) for i in range(c)
    ]
    links = [
        Sum.of(
            (t, -offsets[a], along[t, axis] / 2 ** (d - 1))
            for t, a in places
            if t < len(along) and not corners[a, axis]
        )
        for axis in range(d)
    ]
    largest = max(
        (
            np.linalg.eigvalsh(x / np.sqrt(np.outer(x.diagonal(), x.diagonal())))[-1]
            for x in smoothed
        ),
        default=1.0,
    )
    passes = _passes(blocks, offsets)
    return Stencil(slab, k, ground, *passes, diagonals, links, largest, excess=1.5 ** (d - 1))


def _passes(blocks: Floats, offsets: Ints) -> tuple[Ints, Floats]:
    """From the element matrices, [term, corner, component, corner, component].

    Corners 2r and 2r + 1 differ along the last axis, and lie in the row r of nodes. In 2D there are
    two rows, and the other two have no weight.
    """
    terms, corners, c = blocks.shape[:3]
    where, entries = [], []
    for i, j, term, a in product(range(c), range(c), range(terms), range(0, corners, 2)):
        rows = np.resize(offsets[::2], 4) - offsets[a]
        where.append([term, -offsets[a], j, *rows])
        entries.append(np.pad(blocks[term, [a + 1, a], i, :, j], [(0, 0), (0, 8 - corners)]))
    cubes = [_as_cubes(*pair) for pair in zip(where, entries, strict=True)]
    if all(cubes):
        where, entries = [x[0] for x in cubes if x], [x[1] for x in cubes if x]
    return np.reshape(where, (c, len(where) // c, -1)), np.reshape(
        entries, (c, len(where) // c, -1)
    )


def _as_cubes(where: list[int], entries: Floats) -> tuple[list[int], Floats] | None:
    """The pass in the form of `kernels._two_cubes`, if it has that form."""
    nodes = np.add.outer([-1, 0], np.add.outer(where[3:], [0, 1]).ravel())
    entries = entries * (nodes != 0)  # A node's difference from itself is 0.
    unit = entries[0].sum() / 4
    counts = np.round(entries / (unit or 1)).astype(int)
    if not unit or counts.min() < 0 or abs(counts * unit - entries).max() > 1e-13 * abs(unit):
        return None
    chosen = nodes.ravel().repeat(counts.ravel())
    return ([*where[:3], *chosen], np.array([unit])) if len(chosen) == 8 else None
