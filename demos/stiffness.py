"""The stiffness and the thermal expansion of glass fibres in epoxy, across the fibres.

A square array, meshed by gmsh, in plane strain. Its bulk modulus lies just above Hashin and
Shtrikman's lower bound, and its two shear moduli part as the fibres near each other.
"""

import numpy as np
from scaffold import Demo

from arlequin_dolfinx import homogenize

demo = Demo(__doc__)
EPOXY = {"young": 3.5, "poisson": 0.35, "expansion": 60e-6}  # GPa, and 1 / K
GLASS = {"young": 72, "poisson": 0.22, "expansion": 5e-6}


def in_plane(solid):
    """Return the plane-strain bulk modulus and the shear modulus."""
    shear = solid["young"] / (2 + 2 * solid["poisson"])
    return shear / (1 - 2 * solid["poisson"]), shear


rows = []
for fraction in np.linspace(0.2, 0.6, 5 if demo.full else 2):
    medium = {"kind": "inclusions", "values": [EPOXY, GLASS], "fraction": fraction, "epsilon": 4}
    mesh = {"fine_size": 1 / 16 if demo.full else 1 / 6}
    result = homogenize({"medium": medium, "mesh": mesh}, physics="elasticity", fields=True)
    (c11, c12, _), *_, (_, _, c66) = result.tensor
    (matrix, shear), (fibre, _) = in_plane(EPOXY), in_plane(GLASS)
    rows.append(
        {
            "fraction": fraction,
            "bulk": (c11 + c12) / 2,
            "lower bound": 1 / ((1 - fraction) / (matrix + shear) + fraction / (fibre + shear))
            - shear,
            "shear, 0°": c66,
            "± mesh": result.uncertainty.mesh[2, 2],
            "shear, 45°": (c11 - c12) / 2,
            "expansion, ppm": 1e6 * result.expansion[0, 0],
        }
    )
demo.table("Glass in epoxy", rows, "GPa")

if fields := result.fields:  # Only rank 0 has the fields.
    (x, y), cells = fields.sample.mesh.points.T, fields.sample.mesh.cells
    with demo.figure(2) as (left, right):
        for key in ("bulk", "shear, 0°", "shear, 45°"):
            left.plot(
                [row["fraction"] for row in rows], [row[key] for row in rows], "o-", label=key
            )
        left.set(xlabel="fraction of glass", ylabel="GPa")
        left.legend()
        stress = right.tripcolor(x, y, cells, fields.flux[2, 2])
        right.set(aspect="equal", title="$\\sigma_{xy}$ under a unit shear")
        right.figure.colorbar(stress)
