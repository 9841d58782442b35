"""Refuse a case that will not fit, before anything is allocated for it."""

import math

from ..backend import PETSc
from ..case.settings import Case
from ..errors import InputError
from ..geometry.regions import sample_lines
from ..media.sample import Sample
from ..memory import require_memory
from ..parallel import Comm, agreed, ranks_on_this_machine
from .limits import COUPLINGS

LARGEST_INDEX = 2**31 - 1


def require_capacity(case: Case, sample: Sample, comm: Comm, *, fields: bool) -> None:
    """Collective. An ensemble needs a whole sample on each rank, a single sample its share."""
    d, realizations = sample.dimension, case.ensemble.realizations or 1
    nodes = sample.node_count
    here = ranks_on_this_machine(comm)
    spread = comm.size if realizations == 1 else 1
    what = f"A fine mesh of {nodes:.3g} nodes"
    with agreed(comm):
        entries = nodes * (2 * d + 1 if _is_two_point_only(case, d) else 3**d) / spread
        if PETSc.IntType().itemsize == 4 and max(nodes, entries) > LARGEST_INDEX:
            raise InputError(
                f"{what} has {entries:.3g} matrix entries on each rank, and PETSc's 32-bit indices "
                f"count to {LARGEST_INDEX:.3g}, for those and for the nodes. Crop the sample, use "
                "more ranks, or use a PETSc built with 64-bit indices."
            )
        working = here if realizations == 1 else min(here, realizations)
        needed = working * nodes / spread * bytes_per_node(case, sample, nodes)
        if fields and comm.rank == 0:
            needed += nodes * 8 * 2 * d * (2 * d + 2)
        require_memory(needed, what)
        if case.method in COUPLINGS:
            size = min(case.mesh.coarse_size, case.correctors.coarse_size or math.inf)
            across = 4 / size + 1 if size < 0.01 else len(sample_lines(case))
            coarse = ((across - 1) * (1 + case.coupling.outer_width / 2) + 1) ** d
            require_memory(here * 24 * coarse * across**d, f"A coarse mesh of {coarse:.3g} nodes")


def bytes_per_node(case: Case, sample: Sample, nodes: float) -> float:
    """At the peak, rounded up from measurements."""
    d = sample.dimension
    if case.solver.linear == "mumps":
        factor = 60 * math.log2(nodes) if d == 2 else 250 * nodes ** (1 / 3)
    else:
        factor = 0
    if _is_two_point_only(case, d):
        return 560 + factor / 2
    base = {2: 600, 3: 1100}[d] * (2 if case.solver.route == "monolithic" or sample.mesh else 1)
    return base + factor


def _is_two_point_only(case: Case, dimension: int) -> bool:
    return case.mesh.scheme == "dual" and dimension == 3
