"""Time muGrid's six periodic elastic loads on a volume of labels, and print one line of JSON.

python time_mugrid_elastic.py LABELS.npy E0,E1,E2 PRECONDITIONER TOLERANCE

All phases have Poisson's ratio 0.3. The operator is muGrid's fused one for isotropic Q1 elements,
in single precision, under conjugate gradients. The preconditioner is `green` or `green-jacobi`.
The time includes the set-up, and leaves out the imports and the reading of the file.
"""

import json
import sys
import time

import muGrid
import numpy as np
from muGrid import Preconditioners
from muGrid.Solvers import conjugate_gradients

POISSON = 0.3
LAME, SHEAR = POISSON / (1 + POISSON) / (1 - 2 * POISSON), 0.5 / (1 + POISSON)  # for E = 1
LOADS = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))


def diagonal(young: np.ndarray, preconditioner: str, tolerance: float) -> list[float]:
    """Of Voigt's matrix: the arithmetic mean, less the energy that the fluctuation releases."""
    comm, spacing, single = muGrid.Communicator(), [1.0] * 3, {"dtype": np.float32}
    operator = muGrid.IsotropicStiffnessOperator(3, spacing)
    grid = muGrid.FFTEngine(
        list(young.shape), comm, nb_ghosts_left=(1,) * 3, nb_ghosts_right=(1,) * 3
    )
    fields = grid.real_space_collection
    lame, shear = (fields.real_field(name, **single) for name in ("lame", "shear"))
    u, load = (fields.real_field(name, (3,), **single) for name in ("u", "load"))
    for field, factor in ((lame, LAME), (shear, SHEAR)):
        field.p[...] = factor * young
        grid.communicate_ghosts(field)
    mean = float(young.mean())
    element = {"element": muGrid.FEMElement.q1, "grid_spacing": spacing, **single}
    if preconditioner == "green":
        inverse = Preconditioners.make_reference_stiffness_preconditioner(
            grid, lambda_ref=LAME * mean, mu_ref=SHEAR * mean, **element
        )
    else:
        inverse = Preconditioners.make_green_jacobi_preconditioner(
            grid, operator, lame, shear, 3, **element
        )

    def product(field, force) -> None:
        grid.communicate_ghosts(field)
        operator.apply(field, lame, shear, force)

    found = []
    for i, j in LOADS:
        strain = np.zeros((3, 3))
        strain[i, j] = strain[j, i] = 1 if i == j else 0.5
        operator.apply_macro_rhs(lame, shear, strain.ravel().tolist(), load)
        u.p[...] = 0
        conjugate_gradients(comm, fields, load, u, product, prec=inverse, rtol=tolerance)
        released = (load.p * u.p).sum(dtype=float) / young.size
        found.append(mean * (LAME + 2 * SHEAR if i == j else SHEAR) - float(released))
    return found


labels = np.load(sys.argv[1])
phases = np.array(sys.argv[2].split(","), float)
start = time.perf_counter()
values = diagonal(phases[labels].T, sys.argv[3], float(sys.argv[4]))
print(json.dumps({"seconds": time.perf_counter() - start, "diagonal": values}))
