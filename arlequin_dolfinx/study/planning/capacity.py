"""Refuse a plan that will not fit, before anything is allocated for it."""

import math
from collections.abc import Iterable

from ...base.memory import require_memory
from ...base.ranks import Comm, agreed, ranks_on_this_machine
from ...case.lengths import SIDE, sample_lines
from ...engines.engine import Engine
from ...engines.spaces.discretization import node_count
from ...methods.arlequin.response import BLOCK
from ...methods.classical.earlier import KEPT
from ...results.fields import stored_type
from .plan import Plan, Wanted

PROGRAM = 1.8e8  # bytes of a rank that has loaded its libraries and solved nothing


def require_capacity(
    plan: Plan, engines: Iterable[Engine], comm: Comm, *, fields: Wanted, keeps: bool = False
) -> float:
    """Collective. Returns the expected peak of a rank, in bytes.

    One sample takes its engines in turn. An ensemble keeps them all, on each rank.
    """
    case, physics, nodes = plan.case, plan.physics, node_count(plan.sample, plan.physics)
    here, single = ranks_on_this_machine(comm), plan.realizations == 1
    around = _fields_held(plan) * 8 * physics.components * nodes / (comm.size if single else 1)
    if plan.is_coupling and plan.solver.solver == "mumps":
        around += _block_solve(plan, comm.size if single else 1)
    each = [x.bytes_needed(periodic=case.method == "periodic") + around for x in engines]
    own = max(each) if single else sum(each)
    if keeps and single and plan.solver.name == "voxels" and not plan.is_coupling:
        earlier = KEPT * (len(plan.formulations) * physics.loads + 1)
        own += earlier * 8 * physics.components * nodes / comm.size
    # Each rank finds the clusters of the whole sample, and masks its labels with them.
    own += 4 * plan.sample.labels.size * plan.sample.material.has_pores
    # The cell means of all loads, beside those of one. A cell problem has freed its solver by then.
    values = nodes * (2 * physics.loads + 2 * physics.components) * (fields != "none")
    kept = (
        physics.loads * values * (8 if fields == "whole" else stored_type(plan.sample)().itemsize)
    )
    gathered = kept * (fields == "whole")
    own += (kept - gathered + (16 if plan.is_coupling else 2) * values) / comm.size
    what = f"A fine mesh of {nodes:.3g} nodes" + ", with the fields that --no-fields skips," * (
        fields == "pieces"
    )
    with agreed(comm):
        working = here if single else min(here, plan.realizations)
        require_memory(
            working * own + gathered * (comm.rank == 0),
            what,
            working,
        )
        if plan.is_coupling:
            size = min(case.mesh.coarse_size, case.correctors.coarse_size or math.inf)
            across = SIDE / size + 1
            if size >= 0.01:  # Then the lines themselves are few enough to lay out.
                across = len(sample_lines(case.with_values(mesh={"coarse_size": size})))
            coarse = ((across - 1) * (1 + case.coupling.outer_width / 2) + 1) ** physics.dimension
            entries = physics.components**2 * coarse * across**physics.dimension
            require_memory(here * 24 * entries, f"A coarse mesh of {coarse:.3g} nodes", here)
    return PROGRAM + plan.sample.labels.nbytes + own + gathered


def _fields_held(plan: Plan) -> int:
    """The count of fields that the method holds while the engine solves for one more."""
    loads = plan.physics.loads
    if plan.is_coupling:  # The enrichments' loads and fields, α₂, the masses of C, and one load.
        return 2 * loads + 2
    shared = max(len(group.loads) for group in plan.physics.mixed_conditions) - 1
    return {"mixed": shared, "neumann": loads}.get(plan.case.method, loads - 1)


def _block_solve(plan: Plan, ranks: int) -> float:
    """The bytes of all multipliers' loads and fields. MUMPS collects them on one rank."""
    physics, lines = plan.physics, SIDE / plan.case.mesh.coarse_size + 1
    values = physics.components**2 * lines**physics.dimension * plan.sample.node_count
    return 8 * min(values, BLOCK * ranks) * (1.7 if ranks == 1 else 4.2)
