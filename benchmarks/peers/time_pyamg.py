"""Time PyAMG on a volume of the labels 0, 1, 2, … and print one line of JSON.

python time_pyamg.py LABELS.npy K0,K1,K2 AXES     (needs pyamg)

The problem is our `mixed` with the dual scheme: a network between the voxels' centres, with two
opposite faces held and the others insulated. The solver is conjugate gradients with classical AMG.
The time includes the assembly, and leaves out the imports and the reading of the file.
"""

import json
import sys
import time

import numpy as np
import pyamg
from scipy import sparse

# Of the residual that a linear potential leaves. K is an energy, so its error is about 1e-4.
TOLERANCE = 3e-3


def network(k: np.ndarray) -> sparse.csr_array:
    """The seven-point matrix, with the two faces across the first axis grounded."""
    centre = np.zeros(k.shape)
    centre[0] += 2 * k[0]
    centre[-1] += 2 * k[-1]
    bands = {0: centre.reshape(-1)}
    for axis in range(3):
        low, high = ((slice(None),) * axis + (part,) for part in (slice(-1), slice(1, None)))
        link = np.zeros(k.shape)
        link[low] = 2 * k[low] * k[high] / (k[low] + k[high])
        centre += link
        centre[high] += link[low]
        step = int(np.prod(k.shape[axis + 1 :]))
        bands[step] = bands[-step] = -link.reshape(-1)[:-step]
    return sparse.diags_array(list(bands.values()), offsets=list(bands), format="csr")


def conductivity(k: np.ndarray) -> float:
    """Along the first axis, from the power that a unit drop of potential dissipates."""
    matrix, length = network(k), len(k)
    inflow = np.zeros(k.shape)
    inflow[0] = 2 * k[0]
    inflow = inflow.reshape(-1)
    ramp = np.linspace(1 - 0.5 / length, 0.5 / length, length).repeat(k[0].size)
    residual = inflow - matrix @ ramp
    correction = pyamg.ruge_stuben_solver(matrix).solve(residual, tol=TOLERANCE, accel="cg")
    potential = ramp + correction
    power = inflow.sum() + potential @ (matrix @ potential - 2 * inflow)
    return float(power * length / k[0].size)


labels = np.load(sys.argv[1])
phases = np.array(sys.argv[2].split(","), float)
start, diagonal = time.perf_counter(), []
for name in sys.argv[3]:
    turned = np.ascontiguousarray(np.moveaxis(labels, -1 - "xyz".index(name), 0))
    diagonal.append(conductivity(phases[turned]))
print(json.dumps({"seconds": time.perf_counter() - start, "diagonal": diagonal}))
