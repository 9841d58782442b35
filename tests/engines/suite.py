"""What every engine must do, as checks that also run under mpiexec.

The reference is a dense matrix, on each rank whole: DOLFINx's own assembly for elements, and a
network of resistors written out here for the two-point scheme.
"""

from contextlib import closing
from functools import cache, lru_cache

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

from arlequin_dolfinx.base.fenics import dolfinx
from arlequin_dolfinx.base.ranks import ALONE
from arlequin_dolfinx.base.threads import Team
from arlequin_dolfinx.case.settings import SolverSettings
from arlequin_dolfinx.engines.assembled.engine import AssembledEngine
from arlequin_dolfinx.engines.engine import Dirichlet, Neumann, Periodic
from arlequin_dolfinx.engines.log import SolverLog
from arlequin_dolfinx.engines.spaces.discretization import Discretization
from arlequin_dolfinx.engines.voxels.engine import VoxelEngine
from arlequin_dolfinx.media.material import Material
from arlequin_dolfinx.media.sample import Sample
from arlequin_dolfinx.physics.conduction import Conduction
from arlequin_dolfinx.physics.elasticity import Elasticity


def assembled(solver):
    return lambda layout, comm, settings: AssembledEngine(
        layout, comm, solver, settings, SolverLog()
    )


def matrix_free(threads):
    return lambda layout, comm, settings: VoxelEngine(layout, comm, threads, settings, SolverLog())


ENGINES = {name: assembled(name) for name in ("mumps", "geometric", "algebraic")}
ENGINES |= {"voxels": matrix_free(1), "voxels on three threads": matrix_free(3)}
# The physics, whether the scheme conforms, and the voxels.
SPACES = {
    "elements 2D": (Conduction(2), True, (17, 12)),
    "elements 3D": (Conduction(3), True, (7, 5, 6)),
    "two-point 2D": (Conduction(2), False, (13, 16)),
    "two-point 3D": (Conduction(3), False, (6, 7, 5)),
    "solid 2D": (Elasticity(2), True, (9, 8)),
    "solid 3D": (Elasticity(3), True, (6, 4, 3)),
}
BOUNDARIES = {
    "one axis": Dirichlet((0,)),
    "two axes": Dirichlet((0, 1)),
    "periodic": Periodic(),
    "neumann": Neumann(),
}
MATERIALS = ("numbers", "matrices", "pores")


def material_of(kind, space, seed=0):
    physics, conforming, shape = SPACES[space]
    rng = np.random.default_rng(seed)
    labels, k = rng.integers(0, 3, shape).astype(np.uint8), np.array([0.1, 1, 30])
    if kind == "matrices":
        roots = rng.normal(size=(3, physics.loads, physics.loads)) + 3 * np.eye(physics.loads)
        k = k[:, None, None] * (roots @ roots.mT) * (1 if conforming else np.eye(physics.loads))
    if kind == "isotropic":  # of a solid, with three Poisson's ratios
        k = np.array([x * physics.stiffness(bulk, 1) for x, bulk in zip(k, (1, 9, 3), strict=True)])
    if kind == "pores":  # One cavity, so that the rest is one cluster.
        labels[tuple(slice(1, n - 1 if i else n // 2 + 1) for i, n in enumerate(shape))] = 3
        k = np.append(k, 0)
    return Material(labels, k)


def layout_of(space, refine=1, spacing=(1.0, 1.5, 0.8)):
    physics, conforming, shape = SPACES[space]
    extent = tuple(np.multiply(shape, spacing[: len(shape)]))
    return Discretization(
        Sample(Material.uniform(shape), extent, refine=refine), physics, conforming
    )


def weight_at(centres):
    return 1.5 + np.sin(sum(centres))


def dense(layout, material, *, weighted=False, mass=0.0):
    """A, with its unknowns in the order of a lattice."""
    grid, physics = layout.space(ALONE, Team()), layout.physics
    if not layout.conforming:
        k = material.matrices(physics.loads)[grid.on_cells(material.labels)]
        return network(
            grid, k * (weight_at(grid.centres)[..., None, None] if weighted else 1), mass
        )
    mesh = Discretization(layout.sample, physics, as_mesh=True).space(ALONE, Team())
    k = material.matrices(physics.loads)[mesh.on_cells(material.labels)]
    k = k * (weight_at(mesh.centres)[:, None, None] if weighted else 1)
    matrix = dolfinx.fem.assemble_matrix(mesh.bilinear(k, np.full(len(k), mass))).to_dense()
    order = np.lexsort(mesh.nodes.round(9).T[::-1])
    order = np.arange(mesh.size).reshape(len(order), -1)[order].ravel()
    return matrix[np.ix_(order, order)]


def network(grid, k, mass):
    number, volume = np.arange(grid.size).reshape(grid.node_shape), grid.spacing.prod()
    matrix = np.zeros((grid.size,) * 2)
    for cell in np.ndindex(grid.shape):
        node = number[*np.add(cell, 1)]
        matrix[node, node] += mass * volume
        for axis, h in enumerate(grid.spacing):
            for step in np.outer((-1, 1), np.eye(len(cell), dtype=int)[axis]):
                other, own = np.add(cell, step), k[cell][axis, axis]
                inside = 0 <= other[axis] < grid.shape[axis]
                theirs = k[*other][axis, axis] if inside else np.inf
                if own and theirs:  # A link between two cells is met from both.
                    link = 2 * volume / h**2 / (1 / own + 1 / theirs) / (2 if inside else 1)
                    pair = [node, number[*(other + 1)]]
                    matrix[np.ix_(pair, pair)] += link * np.array([[1, -1], [-1, 1]])
    return matrix


@lru_cache(maxsize=24)
def reference(space, kind, seed=0, refine=1, weighted=False):
    """`dense` for a named space and material, shared by the engines."""
    matrix = dense(layout_of(space, refine), material_of(kind, space, seed), weighted=weighted)
    matrix.flags.writeable = False
    return matrix


@lru_cache(maxsize=24)
def _pseudo_inverse(entries, size):
    return scipy.linalg.pinvh(np.frombuffer(entries).reshape(size, size), rtol=1e-12)


@cache
def admissible(node_shape, components, boundary):
    """A basis of the admissible fields."""
    number = np.arange(np.prod(node_shape)).reshape(node_shape)
    for axis in range(number.ndim):
        along = np.moveaxis(number, axis, 0)
        if isinstance(boundary, Periodic):
            along[-1] = along[0]
        elif isinstance(boundary, Dirichlet) and axis in boundary.axes:
            along[[0, -1]] = -1
    basis = number.reshape(-1, 1) == np.unique(number[number >= 0])
    return scipy.sparse.csr_array(np.kron(basis, np.eye(components)))


class Trial:
    """An engine beside the reference. Fields are whole, and each rank passes on its own rows."""

    def __init__(self, engine, space, comm, *, refine=1, spacing=(1.0, 1.5, 0.8), **settings):
        self.layout, self.comm = layout_of(space, refine, spacing), comm
        self.engine = ENGINES[engine](self.layout, comm, SolverSettings(**settings))
        self.grid = self.layout.space(ALONE, Team())
        sizes = comm.allgather(self.engine.space.size)
        self.rows = slice(sum(sizes[: comm.rank]), sum(sizes[: comm.rank + 1]))
        self.fields = np.random.default_rng(1).normal(size=(sum(sizes), 2))

    def call(self, method, columns, **options):
        own = np.array(columns[self.rows])
        found = method(own, **options)
        assert (own == columns[self.rows]).all(), "the argument was overwritten"
        return np.vstack(self.comm.allgather(found))

    def check(self, operator, matrix, boundary, tolerance=1e-8):
        basis = admissible(self.grid.node_shape, self.layout.physics.components, boundary)
        scale, floats = abs(matrix).max(), not matrix.sum(axis=1).round(9).any()
        rounding = 1e-9 if tolerance < 1e-5 else 2e-6  # Those fields may be in single precision.

        def norms(u):
            u = u - u.mean(axis=0) * floats
            return np.sqrt(abs((u * (matrix @ u)).sum(axis=0)))

        def is_admissible(u):
            return abs(basis @ (basis.T @ u / basis.sum(axis=0)[:, None]) - u).max() < rounding

        def check_product():
            found = self.call(operator.apply, self.fields)
            assert_allclose(found, matrix @ self.fields, atol=1e-6 * tolerance**0.5 * scale * 100)

            own = list(self.fields[self.rows].T)
            expected = self.fields.T @ matrix @ self.fields[:, 0]
            assert_allclose(
                operator.energy(own, own[0]), expected, atol=1e-3 * tolerance * expected[0]
            )

        check_product()
        exact = basis @ self.fields[: basis.shape[1]]
        for start in (None, self.fields[: self.layout.physics.loads]):
            u = self.call(operator.solve, matrix @ exact, tolerance=tolerance, start=start)
            assert is_admissible(u)
            assert (norms(u - exact) < max(3 * tolerance, 3e-7) * norms(exact)).all()
        check_product()

        if boundary not in (Neumann(), Dirichlet(())):
            imposed = self.layout.physics.affine(self.grid.points)[:, :1]
            reduced, loads = basis.T @ matrix @ basis, basis.T @ matrix @ imposed
            exact = imposed - basis @ (_pseudo_inverse(reduced.tobytes(), len(reduced)) @ loads)
            own = operator.relax(np.eye(self.layout.physics.loads)[0], tolerance=tolerance)
            u = np.concatenate(self.comm.allgather(own))[:, None]
            assert is_admissible(u - imposed)
            assert norms(u - exact) < max(3 * tolerance, 3e-7) * norms(exact)
        assert self.engine.log.failure is None


def check_operator(engine, space, boundary, kind, comm=ALONE, *, refine=1, tolerance=1e-8):
    trial, material = (
        Trial(engine, space, comm, refine=refine, tolerance=tolerance),
        material_of(kind, space),
    )
    boundary, weighted = BOUNDARIES[boundary], boundary == "neumann"
    weight = weight_at(trial.engine.space.centres) if weighted else None
    with (
        closing(trial.engine),
        trial.engine.operator(material, boundary, weight=weight) as operator,
    ):
        matrix = reference(space, kind, refine=refine, weighted=weighted)
        trial.check(operator, matrix, boundary, tolerance)
