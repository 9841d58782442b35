"""Hold one engine to the reference on all ranks, and print the number of checks."""

import itertools
import sys
from pathlib import Path

from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.engines import suite

comm, kinds = MPI.COMM_WORLD, itertools.cycle(suite.MATERIALS)
pairs = list(itertools.product(suite.SPACES, suite.BOUNDARIES))
for space, boundary in pairs:
    suite.check_operator(sys.argv[1], space, boundary, next(kinds), comm)
if comm.rank == 0:
    print(len(pairs))
