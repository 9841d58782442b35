"""The coarse correction of the lattice, by aggregates that are constant or that move rigidly."""

from contextlib import ExitStack

import numpy as np

from ...base.arrays import Floats, Ints
from ..spaces.meshes import box_corners
from . import blocks, kernels
from .hierarchy import Network
from .kcycle import BOOST, coarse_solver
from .levels import NetworkMatrix, cluster_sums
from .rigid import Blocks, RigidMatrix, merged
from .stencil import Stencil

# For each dimension, the least number of boxes in a rigid aggregate. With fewer, the coarse level
# would cost more memory and time than the lattice itself.
BOXES = {2: 3.0, 3: 5.0}
RIGID_BOOST = 1.7  # as `kcycle.BOOST`, for those larger aggregates


class Constants:
    """A correction that is constant on each aggregate. The components share one hierarchy."""

    def __init__(
        self, stencil: Stencil, parent: Ints, network: Network, resources: ExitStack
    ) -> None:
        self._team, self._parent = stencil.slab.team, parent
        self._pairs = list(zip(stencil.slab.parts, network.parts, strict=True))
        self._loads = np.zeros(len(network.ground))
        self._coarse = coarse_solver(NetworkMatrix(network), resources)

    def correct(self, residual: Floats, z: Floats) -> None:
        for own, field in zip(residual, z, strict=True):
            self.add(field, self._coarse.solve(self._restricted(own)), BOOST)

    def cluster_sums(self, values: Floats) -> Floats:
        """Sum lattice values over each cluster, and return the sum at each first coarse node."""
        sums = self._restricted(values).copy()
        sums[[below.stop - 1 for _, below in self._pairs]] = 0
        return cluster_sums(self._coarse, sums)

    def add(self, field: Floats, coarse: Floats, weight: float) -> None:
        parent = self._parent
        self._team.map(
            lambda at: kernels.prolong(field[at[0]], coarse[at[1]], parent[at[0]], weight),
            self._pairs,
        )

    def _restricted(self, values: Floats) -> Floats:
        parent, b = self._parent, self._loads
        self._team.map(
            lambda at: kernels.restrict(b[at[1]], values[at[0]], parent[at[0]]), self._pairs
        )
        return b


class Rigid:
    """A correction that is a rigid motion on each aggregate.

    Each node is grounded by the fraction `shift` of its diagonal, so that loose grains and hinges
    do not make the coarse matrices singular.
    """

    def __init__(
        self,
        stencil: Stencil,
        inverse: Floats,
        parent: Ints,
        network: Network,
        shift: float,
        resources: ExitStack,
    ) -> None:
        slab, grid = stencil.slab, stencil.slab.grid
        self._slab, self._inverse, self._parent, d = slab, inverse, parent, grid.dimension
        above, coarse = merged(network, resources, BOXES[d])
        for at, boxes in zip(slab.parts, network.parts, strict=True):
            parent[at] = np.append(above[boxes][:-1], -1)[parent[at]]
        spacing = grid.spacing / grid.spacing.max()
        centres, self._arms = self._levers(len(coarse.ground))
        numbers = np.where(parent < 0, -1, parent + coarse.starts[slab.comm.rank])[None]
        slab.spread(numbers)
        parts = slab.team.map(
            lambda at: _projected(stencil, at, numbers[0], self._arms, spacing, inverse, shift),
            slab.parts,
        )
        # `_fields` maps the rigid modes to the value and the slopes of each component.
        points = tuple(np.c_[np.zeros(d), np.eye(d, 3) * spacing[:, None]])
        modes = grid.physics.null_modes(points).reshape(4, d, -1)
        modes[1:] -= modes[0]
        self._fields = modes.transpose(1, 0, 2).reshape(4 * d, -1)
        self._count = len(centres)
        matrix = RigidMatrix(coarse, grid.physics, centres * spacing, parts)
        self._coarse = coarse_solver(matrix, resources)

    def correct(self, residual: Floats, z: Floats) -> None:
        slab, shared = self._slab, (self._inverse, self._parent, self._arms)
        sums = np.zeros((self._count, len(z), 4))
        slab.team.map(
            lambda at: blocks.restrict(sums, residual, *shared, (at.start, at.stop)), slab.parts
        )
        found = self._coarse.solve((sums.reshape(self._count, -1) @ self._fields).ravel()).reshape(
            self._count, -1
        )
        fields = (found @ (RIGID_BOOST * self._fields.T)).reshape(sums.shape)
        slab.team.map(
            lambda at: blocks.prolong(z, fields, *shared, (at.start, at.stop)), slab.parts
        )

    def _levers(self, count: int) -> tuple[Floats, Ints]:
        """Return a node near each aggregate's centre, and each node's offset from it in cells."""
        slab, grid = self._slab, self._slab.grid
        parent, shape = self._parent[slab.own] % count, (len(grid.planes), *grid.node_shape[1:])
        members = np.maximum(np.bincount(parent, minlength=count), 1)
        centres, arms = [], np.zeros((len(shape), slab.length), np.int16)
        for line, own in zip(np.ix_(*map(np.arange, shape)), arms, strict=True):
            places = np.broadcast_to(line, shape).ravel()
            centres.append(np.round(np.bincount(parent, places, count) / members).astype(int))
            wide = np.zeros((1, slab.length), np.int32)
            wide[0, slab.own] = places - centres[-1][parent]
            slab.spread(wide)
            own[:] = wide[0]
        centres[0] += grid.planes.start
        return np.transpose(centres).astype(float), arms


def _projected(
    stencil: Stencil,
    at: slice,
    numbers: Ints,
    arms: Ints,
    spacing: Floats,
    inverse: Floats,
    shift: float,
) -> Blocks:
    d, m = len(spacing), stencil.slab.grid.physics.null_mode_count
    nodes = at.start + np.argsort(numbers[at], kind="stable")
    nodes = nodes[np.count_nonzero(numbers[at] < 0) :]
    corners = box_corners(d)
    steps = (corners - corners[:, None] + 1) @ 3 ** np.arange(d)
    assert stencil.elements is not None
    elements = np.ascontiguousarray(stencil.elements.transpose(0, 1, 3, 2, 4))
    given = (nodes, numbers, arms, spacing, inverse, stencil.k, corners @ stencil.slab.strides)
    room = 3**d * (np.count_nonzero(np.diff(numbers[nodes])) + 1)
    while True:
        # Only the pages that are written to take memory.
        ends, values = np.empty((room, 2), int), np.empty((room, m, m))
        count = blocks.project(*given, steps, elements, shift, ends, values, (0,) * m, (0,) * d)
        if count >= 0:
            return Blocks(ends[:count], values[:count])
        room *= 2
