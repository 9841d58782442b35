"""Solve odd shapes with every level split among the ranks or threads, and print beside MUMPS's."""

import json
import sys
from pathlib import Path

from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[2]))
from arlequin_dolfinx import homogenize
from arlequin_dolfinx.engines.voxels import levels
from tests.support import blobs

levels.GATHERED, levels.DIRECT = 60, 20
comm, found = MPI.COMM_WORLD, {}
CASES = {
    "islands": (blobs((13, 11, 17), 6, 2) // 5, {0: 1, 1: 1e6}, "periodic"),
    "pores": (blobs((11, 15, 13), 3, 2) // 2, {0: 1, 1: 0}, "periodic"),
    "plates": (blobs((9, 13, 19), 3, 2) // 2, {0: 1, 1: 0}, "mixed"),
    "coupling": (blobs((43, 51)), {0: 1, 1: 8}, "arlequin"),
    "interface": (blobs((9, 10, 11)), {0: 1, 1: 8}, "interface"),
    "fewer planes than ranks": (blobs((61, 1), size=1), {0: 1, 1: 8}, "periodic"),
}
for name in sys.argv[1:] or CASES:
    labels, phases, method = CASES[name]
    options = {"phases": phases, "method": method}
    split = homogenize(labels, threads=3, settings={"solver.engine": "voxels"}, **options)
    if comm.rank == 0:
        direct = homogenize(
            labels, settings={"solver.linear": "mumps"}, comm=MPI.COMM_SELF, **options
        )
        tensors = (json.loads(x.to_json())["tensor"] for x in (split, direct))
        found[name] = [*tensors, split.linear_iterations if split.converged else -1]
if comm.rank == 0:
    print(json.dumps(found))
