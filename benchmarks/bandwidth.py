"""The share of the memory's bandwidth that the finest level's kernels reach, on one core.

    python benchmarks/bandwidth.py [SIDE]

A kernel's traffic is each array that it reads or writes, counted once. The yardstick is the
fastest of a copy and a sum of two arrays, in the same run and counted in the same way.
"""

import sys
import timeit
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import numpy as np
from report import row, table

from arlequin_dolfinx.base.ranks import ALONE
from arlequin_dolfinx.base.threads import Team
from arlequin_dolfinx.engines.spaces.discretization import Discretization
from arlequin_dolfinx.engines.voxels import kernels
from arlequin_dolfinx.engines.voxels.slab import Slab
from arlequin_dolfinx.engines.voxels.stencil import stencil_of
from arlequin_dolfinx.media.material import Material
from arlequin_dolfinx.media.sample import Sample
from arlequin_dolfinx.physics.conduction import Conduction


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=8))


def main(side: int = 256) -> None:
    material = Material(np.zeros((side,) * 3, np.uint8), np.ones(1))
    a, b, c = np.ones((3, side**3), np.float32)
    copy, add = seconds(lambda: np.copyto(a, b)), seconds(lambda: np.add(b, c, out=a))
    best = a.nbytes * max(2 / copy, 3 / add)
    title = f"Smoothing sweeps at {side}³, against the memory's {best / 1e9:.1f} GB/s"
    table(title, "Scheme", "ns a node", "Bytes a node", "GB/s", "Share")
    for name, conforming, length in (
        ("Two-point", False, 1),
        ("Q1, cubes", True, 1),
        ("Q1, long voxels", True, 2),
    ):
        layout = Discretization(Sample(material, (1, 1, length)), Conduction(3), conforming)
        slab = Slab(layout.space(ALONE, Team()), ExitStack(), periodic=())
        stencil, at = stencil_of(slab, material, None, None, np.float32), slab.own
        out, u, load, inverse = (slab.vector(np.float32) + 1 for _ in range(4))
        sweep = partial(stencil.sweep, kernels.RELAX, out, u, at, load, inverse, 0.5)
        each, traffic = seconds(sweep) / len(out[0, at]), 4 * (4 + len(stencil.k))
        rate = traffic / each
        row(name, f"{each * 1e9:.2f}", str(traffic), f"{rate / 1e9:.1f}", f"{rate / best:.0%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
