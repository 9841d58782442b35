"""The structured fast paths against DOLFINx's own assembly, and against a resistor network."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import homogenize
from arlequin_dolfinx.geometry.meshes import lattice_cells
from arlequin_dolfinx.media.sample import Sample
from arlequin_dolfinx.parallel import ALONE
from arlequin_dolfinx.solvers.matrices import local_rows
from arlequin_dolfinx.spaces.elements import ElementGrid
from arlequin_dolfinx.spaces.unstructured import MeshSpace


@pytest.mark.parametrize("tensors", [False, True])
@pytest.mark.parametrize(
    ("shape", "triangles"), [((5, 3), False), ((4, 5), True), ((3, 1, 4), False)]
)
def test_scattered_elements_equal_dolfinx_assembly(shape, triangles, tensors):
    rng, d = np.random.default_rng(0), len(shape)
    grid = ElementGrid(ALONE, np.array([1.0, 2.5, 0.7][:d]), shape, triangles=triangles)
    cells = lattice_cells(grid.node_shape, triangles=triangles)
    mesh = MeshSpace(ALONE, grid.nodes, cells, shape=shape)
    order = np.lexsort(mesh.nodes.round(9).T[::-1])
    sample = Sample(np.arange(np.prod(shape)).reshape(shape), np.ones(1), (1,) * d)
    roots = rng.random((sample.labels.size, d, d))
    k, mass = roots @ roots.mT if tensors else roots[:, 0, 0], rng.random(sample.labels.size)
    on_grid, on_mesh = grid.labels(sample), mesh.labels(sample)

    ours = local_rows(grid.matrix(k[on_grid], mass=mass[on_grid])).toarray()
    theirs = local_rows(mesh.matrix(k[on_mesh], mass=mass[on_mesh])).toarray()
    assert_allclose(ours, theirs[np.ix_(order, order)], atol=1e-12)
    for name in ("integrals", "gradient_integrals"):
        ours, theirs = getattr(grid, name)(mass[on_grid]), getattr(mesh, name)(mass[on_mesh])
        assert_allclose(ours, theirs[order], atol=1e-12)
    u = rng.random(len(order))
    flux = [mesh.gather(part) for part in mesh.flux(u[order.argsort()], k[on_mesh])]
    assert_allclose(grid.flux(u, k[on_grid]), flux, atol=1e-12)


def test_two_point_scheme_is_the_resistor_network():
    k = np.random.default_rng(1).uniform(1, 50, (3, 4, 5))  # [z, -y, x]
    steps = (2.5, 1.0, 0.5)
    number, matrix, load = np.arange(k.size).reshape(k.shape), np.zeros((k.size,) * 2), 0 * k
    for cell in np.ndindex(k.shape):
        for axis, h in enumerate(steps):
            other = tuple(np.add(cell, np.eye(3, dtype=int)[axis]))
            if other[axis] < k.shape[axis]:
                pair = [number[cell], number[other]]
                link = 2 / h**2 / (1 / k[cell] + 1 / k[other])
                matrix[np.ix_(pair, pair)] += link * np.array([[1, -1], [-1, 1]])
    ends = 0 * k
    ends[..., [0, -1]] = 2 * k[..., [0, -1]] / steps[2] ** 2
    load[..., -1] = ends[..., -1]
    u = np.linalg.solve(matrix + np.diag(ends.ravel()), load.ravel()).reshape(k.shape)
    expected = (ends * u)[..., 0].sum() * (5 * steps[2]) ** 2 / k.size

    result = homogenize(k, phases="values", pixel_size=steps[::-1], method="mixed")
    assert result.dual[0, 0] == pytest.approx(expected, rel=1e-10)
