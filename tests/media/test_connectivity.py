import numpy as np
import pytest
import scipy.ndimage
from hypothesis import given
from hypothesis import strategies as st

from arlequin_dolfinx.media import connectivity
from arlequin_dolfinx.media.material import Material
from arlequin_dolfinx.media.sample import Sample
from tests import independent


@given(
    st.lists(st.integers(1, 9), min_size=2, max_size=3),
    st.floats(0.2, 0.8),
    st.integers(1, 200),
    st.booleans(),
)
def test_slabs_of_any_size_find_the_clusters_of_the_whole(shape, share, slab, corners):
    mask = np.random.default_rng(slab).random(shape) < share
    sample = Sample(Material(mask.astype(np.uint8), np.arange(2.0)), (1.0,) * len(shape))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(connectivity, "SLAB", slab)
        found = connectivity.spanning(sample, np.array([False, True]), corners=corners)
    structure = scipy.ndimage.generate_binary_structure(len(shape), 3 if corners else 1)
    clusters, touching = scipy.ndimage.label(mask, structure)[0], np.zeros(shape, bool)
    for axis in range(len(shape)):
        low, high = (mask & np.isin(clusters, clusters.take(end, axis)) for end in (0, -1))
        assert (found.cells(found.across(axis)) == low & high).all()
        assert found.axes[axis] == (low & high).any()
        touching |= low | high
    assert (found.cells(found.patterns) == touching).all()


@given(st.lists(st.integers(1, 5), min_size=2, max_size=3), st.integers(1, 99))
def test_a_period_winds_along_the_axes_where_its_network_conducts(shape, slab):
    mask = np.random.default_rng(slab).random(shape) < 0.55
    sample = Sample(Material(mask.astype(np.uint8), np.arange(2.0)), (1.0,) * len(shape))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(connectivity, "SLAB", slab)
        found = connectivity.spanning(sample, np.array([False, True])).winds()
    conducts = [independent.network(1.0 * mask, "periodic", i) > 1e-9 for i in range(len(shape))]
    assert list(found) == conducts
