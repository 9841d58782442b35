import numpy as np
import pytest
import scipy.sparse.linalg
from numpy.testing import assert_allclose

from arlequin_dolfinx import FineModel, InputError, SolveError, homogenize
from arlequin_dolfinx.methods.arlequin.models import KnownModel
from tests import independent
from tests.support import blobs

SETTINGS = {"mesh.fine_size": "1/16"}


class Network:
    """Layers of two conductivities, as resistors along the edges of the cells."""

    def __init__(self, first, second):
        self._k = first, second

    def solve(self, mesh, loads):
        x = mesh.nodes[mesh.cells, 0].mean(axis=1)
        k = mesh.weight * np.where(np.floor(x * 16) % 2, *self._k) / 2
        ends = np.concatenate([mesh.cells[:, edge] for edge in ([0, 1], [2, 3], [0, 2], [1, 3])])
        links = scipy.sparse.csr_array((np.tile(k, 4), ends.T), shape=(len(loads),) * 2)
        matrix = scipy.sparse.csgraph.laplacian(links + links.T).tocsc()
        matrix[0, 0] *= 2
        return scipy.sparse.linalg.splu(matrix).solve(loads) + 5 / self._k[0]


class NetworkWithDual(Network):
    def dual(self):
        return Network(*(1 / k for k in self._k))


@pytest.mark.parametrize("unit", [1, 1e-14])
@pytest.mark.parametrize("model", [Network, NetworkWithDual])
def test_a_black_box_gives_the_laminates_tensor(model, unit):
    result = homogenize(model(unit, 10 * unit), settings=SETTINGS)
    assert_allclose(result.tensor / unit, np.diag([20 / 11, 5.5]), rtol=0.01, atol=0.02)
    assert (result.dual is None) == (model is Network)
    assert result.bounds.wiener is None


def test_the_built_in_model_keeps_the_protocol():
    """So a black box of the same elements gives the same tensor."""
    assert issubclass(KnownModel, FineModel)
    picture, phases = blobs((32, 32), size=2), {0: 1, 1: 5}
    k = independent.voxels(picture, phases)

    class Elements:
        def solve(self, mesh, loads):
            places = np.rint((mesh.nodes + 2) * 8).astype(int)
            weight = np.zeros(k.shape)
            weight[tuple(places[mesh.cells[:, 0]].T)] = mesh.weight
            order = places @ [33, 1]
            matrix = independent.assemble(weight * k, independent.q1(2))
            return independent.solve(matrix[order][:, order], loads)

    black_box = homogenize(Elements(), settings={"mesh.fine_size": "1/8"})
    built_in = homogenize(picture, phases=phases, method="arlequin")
    assert_allclose(built_in.primal, black_box.tensor, atol=1e-5, equal_nan=False)


@pytest.mark.parametrize(
    "spoil", [lambda u: -u, lambda u: u[1:], lambda u: u * np.nan, lambda u: u[::-1]]
)
def test_wrong_answers_are_not_trusted(spoil):
    class Wrong(Network):
        def solve(self, mesh, loads):
            return spoil(super().solve(mesh, loads))

    with pytest.raises(SolveError, match="fine model"):
        homogenize(Wrong(1, 10), settings=SETTINGS)


def test_a_black_box_has_no_cell_problem():
    with pytest.raises(InputError, match="needs a coupling"):
        homogenize(Network(1, 10), method="periodic")
