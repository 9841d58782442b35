"""Time TauFactor on an array of the labels 0, 1, 2, … and print one line of JSON.

python time_taufactor.py LABELS.npy K0,K1,K2 AXES     (needs torch and taufactor)

The time leaves out the imports and the reading of the file, which ours includes.
"""

import json
import sys
import time

import numpy as np
import taufactor

labels = np.load(sys.argv[1]) + 1
phases = {label: float(k) for label, k in enumerate(sys.argv[2].split(","), start=1)}
start, diagonal = time.perf_counter(), []
for name in sys.argv[3]:
    turned = np.ascontiguousarray(np.moveaxis(labels, -1 - "xyz".index(name), 0))
    solver = taufactor.MultiPhaseSolver(np.atleast_3d(turned), phases, device="cpu")
    solver.solve(verbose=False, conv_crit=1e-3, iter_limit=1_000_000)
    diagonal.append(float(np.ravel(solver.D_eff)[0]))
print(json.dumps({"seconds": time.perf_counter() - start, "diagonal": diagonal}))
