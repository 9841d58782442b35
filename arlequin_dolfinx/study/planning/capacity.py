"""Refuse a plan that will not fit, before anything is allocated for it."""

import math
from collections.abc import Iterable

from ...base.memory import require_memory
from ...base.ranks import Comm, agreed, ranks_on_this_machine
from ...case.lengths import SIDE, sample_lines
from ...engines.engine import Engine
from .plan import Plan


def require_capacity(plan: Plan, engines: Iterable[Engine], comm: Comm, *, fields: bool) -> None:
    """Collective. One sample takes its engines in turn; an ensemble keeps all, on each rank."""
    case, physics, nodes = plan.case, plan.physics, plan.sample.node_count
    here, each = ranks_on_this_machine(comm), [engine.bytes_needed() for engine in engines]
    with agreed(comm):
        needed = here * max(each)
        if plan.realizations > 1:
            needed = min(here, plan.realizations) * sum(each)
        if fields and comm.rank == 0:
            needed += nodes * 8 * 4 * physics.loads * (physics.loads + physics.components)
        require_memory(needed, f"A fine mesh of {nodes:.3g} nodes")
        if plan.is_coupling:
            size = min(case.mesh.coarse_size, case.correctors.coarse_size or math.inf)
            across = SIDE / size + 1
            if size >= 0.01:  # Then the lines themselves are few enough to lay out.
                across = len(sample_lines(case.with_values(mesh={"coarse_size": size})))
            coarse = ((across - 1) * (1 + case.coupling.outer_width / 2) + 1) ** physics.dimension
            entries = physics.components**2 * coarse * across**physics.dimension
            require_memory(here * 24 * entries, f"A coarse mesh of {coarse:.3g} nodes")
