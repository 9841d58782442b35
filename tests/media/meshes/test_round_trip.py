"""One mesh with no symmetry and unequal edges gives one result in every format."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.media.survey import survey
from tests.layered import PHASES, WRITERS, lopsided, solved

CONTACT = {"1:2": 0.3}


def area(mesh):
    """The area between the phases per unit volume, facet by facet."""
    d = mesh.cells.shape[1] - 1
    one, two = (
        {x for cell in mesh.cells[mesh.tags == tag] for x in combinations(sorted(cell), d)}
        for tag in (1, 2)
    )
    edges = np.diff(mesh.points[np.array(list(one & two))], axis=1)
    sizes = np.linalg.norm(
        edges[:, 0] if d == 2 else np.cross(edges[:, 0], edges[:, 1]) / 2, axis=1
    )
    return sizes.sum() / mesh.points.max(axis=0)[:d].prod()


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    @cache
    def tensors(kind):
        path = tmp_path_factory.mktemp("mesh") / "a.vtu"
        lopsided(kind).meshio().write(path)
        return solved(path, method="dirichlet").tensor, solved(path, contacts=CONTACT).tensor

    return tensors


@pytest.mark.parametrize(
    ("name", "kind"),
    [(x, "tetra") for x in WRITERS]
    + [(x, "triangle") for x in ("pieces.vtu", "meshio.mesh", "cae.inp")],
)
def test_one_tensor_and_one_area(tmp_path, expected, name, kind):
    mesh, path = lopsided(kind), tmp_path / name
    WRITERS[name](path, mesh)
    plain, resisting = expected(kind)
    assert abs(plain[0, 1]) > 1e-3 and (resisting.diagonal() < 0.9 * plain.diagonal()).all()
    assert_allclose(solved(path, method="dirichlet").tensor, plain, atol=1e-6)
    assert_allclose(solved(path, contacts=CONTACT).tensor, resisting, atol=1e-6)
    found = survey(load_case({"medium": {"path": path, "phases": PHASES}}, {}))
    assert list(found["surface_area"].values()) == pytest.approx([area(mesh)])
    assert len(found["notes"]) == 1
