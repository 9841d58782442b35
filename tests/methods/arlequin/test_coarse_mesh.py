import numpy as np
import pytest

from arlequin_dolfinx.case import load_case
from arlequin_dolfinx.methods.arlequin.coarse_mesh import OUTER, OVERLAP, mesh_regions
from arlequin_dolfinx.methods.arlequin.regions import lay_out


def case(**settings):
    return load_case({"medium": {"kind": "uniform", "values": [1]}}, settings)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize(("method", "inner"), [("arlequin", 2), ("interface", 4)])
def test_tagged_cells_fill_their_regions(d, method, inner):
    regions = lay_out(case(method=method), (1,) * d, None)
    mesh = mesh_regions(regions)
    points = np.column_stack([x[i] for x, i in zip(regions.lines, mesh.nodes.T, strict=True)])
    volumes = (points[mesh.cells[:, -1]] - points[mesh.cells[:, 0]]).prod(axis=1)
    assert volumes[mesh.tags == OUTER].sum() == pytest.approx(8**d - 4**d)
    assert volumes[mesh.tags == OVERLAP].sum() == pytest.approx(4**d - inner**d)


def test_coarse_lines_fall_on_pixel_lines_and_mirror():
    regions = lay_out(case(), (150, 74), (150, 74))
    for lines, half, pixels in zip(regions.lines, regions.half, (150, 74), strict=True):
        places = (lines[abs(lines) <= half] + half) / (2 * half) * pixels
        assert places == pytest.approx(places.round())
        assert abs(places - np.linspace(0, pixels, 5)).max() <= 0.5 + 1e-9
        assert lines == pytest.approx(-lines[::-1])
