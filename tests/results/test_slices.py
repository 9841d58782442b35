import itertools

import numpy as np
import pytest
from scipy.spatial import Delaunay

from arlequin_dolfinx.media.material import Material
from arlequin_dolfinx.media.sample import Sample
from arlequin_dolfinx.media.simplices import Simplices
from arlequin_dolfinx.results.slices import mid_slices


def test_voxels_are_cut_through_the_middle_with_the_second_axis_upwards():
    labels = np.arange(3 * 5 * 7).reshape(3, 5, 7)
    planes = mid_slices(Sample(Material(labels, np.ones(labels.size)), (3.0, 5.0, 14.0)))
    for plane, cut in zip(planes, [labels[:, :, 3], labels[:, 2], labels[1]], strict=True):
        assert (labels[plane.cells] == cut.T).all()
    assert (planes[1].box, planes[0].place) == ((0, 3, 0, 14), ", z = 7")


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_cut_through_simplices_finds_the_cells_that_qhull_finds(dimension):
    corners = list(itertools.product([0, 1], repeat=dimension))
    mesh = Delaunay(np.vstack([corners, np.random.default_rng(0).random((8, dimension))]))
    simplices = Simplices(mesh.points, mesh.simplices)
    sample = Sample(Material.uniform((mesh.nsimplex,)), (1.0,) * dimension, mesh=simplices)
    (cells,) = mid_slices(sample)[0].cells
    line = (np.arange(len(cells)) + 0.5) / len(cells)
    points = np.stack([*np.meshgrid(line, line), np.full(cells.shape, 0.5)][:dimension], axis=-1)
    assert (cells == mesh.find_simplex(points)).mean() > 0.99
