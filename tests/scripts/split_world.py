"""On three ranks: two solve while the third sleeps, then one rank's draw fails."""

import json

import numpy as np
from mpi4py import MPI

from arlequin_dolfinx import homogenize

world = MPI.COMM_WORLD
pair = world.Split(int(world.rank > 0))
found = None
if world.rank > 0:
    # Rank 0 waits in `gather` meanwhile, so any call on the whole world would hang.
    routes = ({"solver.route": route} for route in ("condensed", "monolithic"))
    picture, phases = np.zeros((20, 24), int), {0: [[2, 1], [1, 3]]}
    found = [
        homogenize(
            picture, phases=phases, method="arlequin", settings=route, comm=pair
        ).tensor.tolist()
        for route in routes
    ]
tensors = world.gather(found)
calls = 0


def draw(rng):
    global calls
    calls += 1
    if world.rank == 2 and calls > 4:
        raise OSError("the disk is gone")
    return rng.integers(0, 2, (8, 8))


try:
    homogenize(draw, phases={0: 1, 1: 2}, settings={"ensemble.realizations": 30})
    message = None
except Exception as error:
    message = str(error)
messages = world.gather(message)
if world.rank == 0:
    print(json.dumps({"tensors": tensors, "messages": messages}))
