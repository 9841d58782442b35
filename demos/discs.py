"""Curved phases: a square array of discs, on a mesh that follows them.

Discs of conductivity 10 fill half of a matrix of 1. Rayleigh's multipole series gives
k* = 2.4154674. The same medium comes in twice: as built-in inclusions, for which gmsh meshes one
period, and as the file meshes/discs.geo, whose physical groups are the phases.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from scaffold import Demo, entry, percent

from arlequin_dolfinx import homogenize

demo = Demo(__doc__)
EXACT, GEOMETRY = 2.4154674, Path(__file__).resolve().parents[1] / "meshes" / "discs.geo"
periods = 16 if demo.full else 8

medium = {"kind": "inclusions", "values": [1, 10], "fraction": 0.5, "epsilon": 4 / periods}
results = {"inclusions": homogenize({"medium": medium}, method="arlequin")}
with TemporaryDirectory() as folder:
    path = Path(folder) / GEOMETRY.name
    path.write_text(GEOMETRY.read_text().replace("cells = 16;", f"cells = {periods};"))
    results["discs.geo"] = homogenize(
        path, phases={"matrix": 1, "discs": 10}, method="arlequin", fields=True
    )

demo.table(
    "A square array of discs",
    [
        {
            "source": source,
            **entry(result, i, i),
            "exact": EXACT,
            "error %": percent(result.tensor[i, i], EXACT),
        }
        for source, result in results.items()
        for i in range(2)
    ],
    f"{periods} × {periods} periods",
)

if fields := results["discs.geo"].fields:  # Only rank 0 has the fields.
    assert fields.sample.mesh is not None
    (x, y), cells = fields.sample.mesh.points.T, fields.sample.mesh.cells
    with demo.figure(2) as (left, right):
        left.tripcolor(x, y, cells, fields.sample.labels, cmap="Pastel1", edgecolors="k", lw=0.2)
        corner = (0, 3 / periods)
        left.set(xlim=corner, ylim=corner, aspect="equal", title="A corner of the mesh")
        flux = right.tripcolor(x, y, cells, fields.flux[0, 0])
        right.set(
            xlim=(0, 1), ylim=(0, 1), aspect="equal", title="$k\\,\\partial_x u$, load along x"
        )
        right.figure.colorbar(flux)
