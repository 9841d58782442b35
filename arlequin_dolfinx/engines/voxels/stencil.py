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
from . import kernels, modes
from .slab import Slab
from .terms import terms_of


@dataclass(frozen=True)
class Sum:
    """A weighted sum of shifted coefficients, as the arguments of `kernels.shifted_sum`."""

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
    passes: Ints  # the table of `kernels.sweep` (empty for a network), or that of `modes.sweep`
    entries: Floats  # the values that go with `passes`
    diagonals: list[Sum]  # for each component
    # For each axis, the conductances of a network with about the same energy, which multigrid
    # coarsens. It is None if the stencil is a network itself.
    links: list[Sum] | None
    largest: float  # a bound on the eigenvalues of D⁻¹ A
    excess: float  # the ratio of that network's diagonal to D
    elements: Floats | None = None  # [term, corner, component, corner, component], if modal

    @property
    def is_modal(self) -> bool:
        return self.elements is not None

    def sweep(
        self,
        mode: int,
        out: Floats,
        u: Floats,
        at: slice,
        b: Floats | None = None,
        inverse: Floats | None = None,
        weight: float = 0.0,
        skipped: int = 0,
    ) -> float:
        """`kernels.sweep` on the nodes `at`. `out` is a whole vector, or has just those nodes."""
        sx, *middle, _ = self.slab.strides
        first = at.start if out.shape[1] == self.slab.length else 0
        shared = (
            self.k,
            self.ground,
            np.array([sx, sum(middle)]),
            self.passes,
            self.entries.astype(u.dtype),
        )
        scale = np.zeros((1, 0), np.float32) if inverse is None else inverse
        if self.is_modal:
            loads = out if b is None else b
            return modes.sweep(
                mode, out, first, u, skipped, loads, scale, weight, at.start, at.stop, *shared
            )
        own = out[0, first : first + at.stop - at.start]
        loads = own if b is None else b[0, at]
        return kernels.sweep(
            mode, own, u[0], loads, scale[0, at], weight, at.start - skipped, skipped, *shared
        )

    def evaluate(self, sums: list[Sum]) -> Floats:
        """Evaluate these sums at every node, in single precision as they only precondition."""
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
    d, plane = grid.dimension, grid.plane_size
    k = np.zeros((d, slab.length), ground.dtype)

    def fill(planes: range) -> None:
        first = slab.margin + (planes.start - grid.planes.start) * plane
        for axis, (before, after) in enumerate(grid.conductances(material, weight, planes)):
            k[axis, first : first + after.size].reshape(after.shape)[:] = after
            if axis == 0 and planes.start == grid.planes.start:
                k[0, first - plane : first] = before[0].ravel()

    grid.team.map(fill, grid.runs(grid.planes))
    diagonal = Sum.of(
        (axis, -s * back, 1) for axis, s in enumerate(slab.strides) for back in (0, 1)
    )
    no_passes = np.zeros((0, 6), int), np.zeros((0, 16))
    return Stencil(slab, k, ground, *no_passes, [diagonal], None, largest=2.0, excess=1.0)


def _elements(
    slab: Slab, material: Material, weight: Floats | None, mass: Floats | None, ground: Floats
) -> Stencil:
    grid = slab.grid
    assert isinstance(grid, ElementGrid)
    d, c, element = grid.dimension, slab.components, grid.element
    terms = terms_of(material, grid.physics.loads)
    moduli, amounts = terms.matrices, grid.lookup(terms.amounts, weight)
    matrices = np.tensordot(moduli, element.stiffness)
    smoothed = list(np.tensordot(terms.extreme, matrices, 1))
    # The stiffness of each term along each axis, for the mean component.
    g = grid.physics.gradients
    along = np.einsum("lca,tlm,mca->ta", g, moduli, g) / c * grid.spacing.prod() / grid.spacing**2
    if mass is not None:  # `ground` has the lumped mass. The remainder vanishes on constants.
        matrices = np.array([*matrices, element.mass - np.diag(element.mass.sum(axis=1))])
        smoothed.append(element.mass)

    k, plane = np.zeros((len(matrices), slab.length), ground.dtype), grid.plane_size

    def fill(layers: range) -> None:
        first = slab.margin + (layers.start - grid.planes.start) * plane
        at = grid.local(layers)
        values = [*np.moveaxis(amounts(at), -1, 0), *([] if mass is None else [mass[at]])]
        for row, own in zip(k, values, strict=True):
            nodes = row[first : first + len(layers) * plane].reshape(-1, *grid.node_shape[1:])
            nodes[:, *(slice(-1),) * (d - 1)] = own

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
    is_modal = c > 1 or len(moduli) > 1
    passes = modes.tables(blocks) if is_modal else _passes(blocks[:, :, 0, :, 0], offsets)
    excess, elements = 1.5 ** (d - 1), blocks if is_modal else None
    return Stencil(slab, k, ground, *passes, diagonals, links, largest, excess, elements)


def _passes(blocks: Floats, offsets: Ints) -> tuple[Ints, Floats]:
    """Build the tables of `kernels.sweep` from scalar element matrices, [term, corner, corner].

    Corners 2r and 2r + 1 differ along the last axis, and lie in the row r of nodes. In 2D there are
    two rows, and the other two have no weight.
    """
    terms, corners = blocks.shape[:2]
    where, entries = [], []
    for term, a in product(range(terms), range(0, corners, 2)):
        rows = np.resize(offsets[::2], 4) - offsets[a]
        where.append([term, -offsets[a], *rows])
        entries.append(np.pad(blocks[term, [a + 1, a]], [(0, 0), (0, 8 - corners)]))
    cubes = [_as_cubes(*pair) for pair in zip(where, entries, strict=True)]
    if all(cubes):
        where, entries = [x[0] for x in cubes if x], [x[1] for x in cubes if x]
    return np.array(where), np.reshape(entries, (len(where), -1))


def _as_cubes(where: list[int], entries: Floats) -> tuple[list[int], Floats] | None:
    """The pass in the form of `kernels._two_cubes`, if it has that form."""
    nodes = np.add.outer([-1, 0], np.add.outer(where[2:], [0, 1]).ravel())
    entries = entries * (nodes != 0)  # A node's difference from itself is 0.
    unit = entries[0].sum() / 4
    counts = np.round(entries / (unit or 1)).astype(int)
    if not unit or counts.min() < 0 or abs(counts * unit - entries).max() > 1e-13 * abs(unit):
        return None
    chosen = nodes.ravel().repeat(counts.ravel())
    return ([*where[:2], *chosen], np.array([unit])) if len(chosen) == 8 else None
