"""The table of views is the only place where reports tell the properties apart."""

import subprocess
import sys
from dataclasses import replace

import numpy as np

from arlequin_dolfinx import homogenize
from arlequin_dolfinx.results.views import VIEWS, view_of, view_of_fields
from arlequin_dolfinx.results.views.conductivity import ConductivityView


def test_a_further_property_is_one_view_and_one_entry(monkeypatch, tmp_path):
    class Other(ConductivityView):
        name, symbol = "permittivity", "eps"

    result = homogenize(np.eye(4, dtype=int), phases={0: 1, 1: 2}, method="periodic", fields=True)
    assert view_of({}) is view_of_fields(replace(result.fields, physics=None))
    assert view_of({}) is view_of(result.case) is view_of_fields(result.fields)

    monkeypatch.setitem(VIEWS, "other", Other())
    other = replace(result, case=result.case | {"physics": "other"})
    other.to_csv(tmp_path / "table.csv")
    assert "eps_xy" in other.text() and "K_" not in other.text() + repr(other)
    assert "eps_xy,total_xx" in (tmp_path / "table.csv").read_text()
    assert other.plot().get_suptitle().startswith("Effective permittivity")


def test_text_needs_no_heavy_import():
    code = "import sys, arlequin_dolfinx.results.text.result; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"matplotlib", "mpi4py", "dolfinx"} & set(done.stdout.split())
