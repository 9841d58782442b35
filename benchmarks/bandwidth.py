"""The share of the memory's bandwidth that the voxel engine reaches, on one core.

    python benchmarks/bandwidth.py IMAGES [SIDE]

IMAGES is the folder that holds electrode.tiff. A loop's traffic is the bytes that it reads and
writes. A whole solve counts the loops over the finest level only, but all of its time. The
yardstick is the faster of a copy and a sum of two arrays, in the same run and counted alike.
"""

import sys
import tempfile
import timeit
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from report import row, table
from speed_inputs import Inputs

from arlequin_dolfinx.base.ranks import ALONE
from arlequin_dolfinx.base.threads import Team
from arlequin_dolfinx.case.settings import SolverSettings
from arlequin_dolfinx.engines.engine import Dirichlet
from arlequin_dolfinx.engines.log import SolverLog
from arlequin_dolfinx.engines.spaces.discretization import Discretization
from arlequin_dolfinx.engines.voxels.cycle import CONSTANT
from arlequin_dolfinx.engines.voxels.engine import VoxelEngine
from arlequin_dolfinx.engines.voxels.slab import Slab
from arlequin_dolfinx.engines.voxels.stencil import stencil_of
from arlequin_dolfinx.media.material import Material
from arlequin_dolfinx.media.sample import Sample
from arlequin_dolfinx.physics.conduction import Conduction

# Bytes for each node. A smoothing sweep has the field, its result, the load, k and the diagonal.
SWEEP = 4 + 4 + 4 + 4 + 2
# A step has two products, the two transfers, two scalar products, and the two updates as well.
STEP = (2 * CONSTANT[3].degree - 1) * SWEEP + 2 * 12 + 2 * 12 + (8 + 12) + (12 + 30)


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=8))


def yardstick(size: int, threads: int) -> float:
    """The bytes that so many threads move in a second."""
    team, parts = Team(threads), list(np.ones((threads, 3, size // threads), np.float32))
    copy = seconds(lambda: team.map(lambda x: np.copyto(x[0], x[1]), parts))
    add = seconds(lambda: team.map(lambda x: np.add(x[1], x[2], out=x[0]), parts))
    return 4 * size * max(2 / copy, 3 / add)


def of_a_sweep(layout: Discretization) -> float:
    """The seconds for each node."""
    slab = Slab(layout.space(ALONE, Team()), ExitStack(), periodic=())
    stencil = stencil_of(slab, layout.sample.material, None, None, np.float32)
    out, u, load = (slab.vector(np.float32) + 1 for _ in range(3))
    inverse = slab.vector(np.uint16) + 0x3F00  # ½ in bfloat16
    return seconds(partial(stencil.relax, out, u, slab.own, load, inverse, 0.5)) / slab.grid.size


def of_a_step(layout: Discretization) -> float:
    """The seconds for each node and step of a whole solve between plates."""
    engine = VoxelEngine(layout, ALONE, 1, SolverSettings(tolerance=1e-3), SolverLog())
    with engine.operator(layout.sample.material, Dirichlet((0,))) as operator:
        solve = partial(operator.relax, np.eye(3)[0], tolerance=1e-3)
        solve()  # builds the levels
        return timeit.timeit(solve, number=2) / 2 / engine.log.iterations / engine.space.size


def main(images: str, side: str = "256") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        labels = np.load(Inputs(Path(images), Path(scratch)).volume(int(side)))
    material = Material(labels, np.array([0.1, 1, 10]))
    best, both = (yardstick(labels.size, threads) for threads in (1, 2))
    title = f"At {side}³, against the memory's {best / 1e9:.1f} GB/s"
    title += f". Two threads move {both / best:.2f} times that"
    table(title, "Scheme", "Sweep, ns a node", "Share", "Whole solve, ns a node and step", "Share")
    for name, conforming, length in (
        ("Two-point", False, 1),
        ("Q1, cubes", True, 1),
        ("Q1, long voxels", True, 1.5),
    ):
        layout = Discretization(Sample(material, (1, 1, length)), Conduction(3), conforming)
        cells = []
        for each, traffic in ((of_a_sweep(layout), SWEEP), (of_a_step(layout), STEP)):
            cells += [f"{each * 1e9:.2f}", f"{traffic / each / best:.0%}"]
        row(name, *cells)


if __name__ == "__main__":
    main(*sys.argv[1:])
