import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import homogenize
from tests.support import blobs

LAMINATE = {
    "preset": "paper",
    "medium": {
        "kind": "expression",
        "expression": "1 / (1 + sin(2*pi*x/epsilon)**2)",
        "epsilon": "1/4",
    },
    "mesh": {"fine_size": "1/32"},
}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"correctors.coarse_size": "1/2"},
        {"solver.route": "monolithic"},
        {"method": "interface"},
        {"mesh.scheme": "dual"},
        {"method": "periodic"},
        {"method": "neumann"},
    ],
)
def test_the_laminates_corrector_is_the_closed_form(settings):
    """∂w/∂x = k* / k − 1, with k* = 2/3."""
    fields = homogenize(LAMINATE, settings=settings, fields=True).fields
    exact = 2 / 3 / fields.sample.conductivities[fields.sample.labels] - 1
    assert np.linalg.norm(fields.corrector[0, 0] - exact) < 0.01 * np.linalg.norm(exact)
    assert_allclose(fields.flux[0, 0], 2 / 3, rtol=0.01)


def test_a_uniform_medium_has_linear_fields_in_the_users_units():
    k = np.array([[2, 1], [1, 3]]) * 1e-14
    fields = homogenize(
        np.zeros((20, 32), int),
        phases={0: k.tolist()},
        pixel_size=[2e-9, 1e-9],
        method="arlequin",
        fields=True,
    ).fields
    x = np.meshgrid((np.arange(32) + 0.5) * 2e-9, (np.arange(20) + 0.5) * 1e-9, indexing="ij")
    assert_allclose(fields.potential, x, rtol=1e-8)
    assert_allclose(fields.flux, np.broadcast_to(k[..., None, None], fields.flux.shape), rtol=1e-8)
    assert abs(fields.corrector).max() < 1e-8
    assert_allclose(fields.regions[1], [[0, 0], [64e-9, 20e-9]], atol=1e-20)
    inside = ~np.isnan(fields.coarse_potential[0])
    assert np.argwhere(~inside).tolist() == [[4, 4]]  # Of 9 × 9 nodes, one lies within D_f.
    lines = np.meshgrid(*fields.coarse_lines, indexing="ij")
    assert_allclose(fields.coarse_potential[:, inside], np.array(lines)[:, inside], atol=1e-16)


def test_the_second_stage_has_the_finer_coarse_mesh_and_the_same_tensor():
    picture, phases = blobs((64, 64), size=2), {0: 1, 1: 3}
    first = homogenize(picture, phases=phases, method="arlequin", fields=True)
    second = homogenize(
        picture, phases=phases, settings={"correctors.coarse_size": 0.5}, fields=True
    )
    assert [len(r.fields.coarse_lines[0]) for r in (first, second)] == [9, 17]
    assert_allclose(second.tensor, first.tensor, rtol=1e-12)
