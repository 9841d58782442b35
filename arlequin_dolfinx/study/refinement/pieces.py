"""Solving the pieces of a refinement study, each on one rank."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...base.progress import silent
from ...base.ranks import ALONE, agreed
from ...engines.log import SolverLog
from ...media.sample import Sample
from .. import constants
from ..planning.choices import for_piece
from ..planning.plan import Plan
from ..planning.solvers import DIRECT
from ..run import Run
from ..uncertainty.filtered import filtered_of


def solve_pieces(
    plan: Plan, pieces: Sequence[Sample], method: str, run: Run, *, tight: bool
) -> Floats | None:
    """Collective. The plain and the filtered tensors: (pieces, 2, formulations, loads, loads).

    None if a solve fails. Filtered tensors need `tight` solves, as their error is of first order.
    """
    tolerance = constants.STUDY_TOLERANCE ** (1.5 if tight else 1)
    own = Run(ALONE, SolverLog(), silent, folder=None, fields="none")
    with run.log.clock("probes"), agreed(run.comm):
        mine = range(run.comm.rank, len(pieces), run.comm.size)
        found = {i: _solve(plan, pieces[i], method, tolerance, own) for i in mine}
    if any(run.comm.allgather(own.log.failure)):
        return None
    found = {i: tensors for part in run.comm.allgather(found) for i, tensors in part.items()}
    return np.array([found[i] for i in range(len(pieces))])


def _solve(plan: Plan, piece: Sample, method: str, tolerance: float, run: Run) -> Floats:
    formulations, loads = plan.formulations, plan.physics.loads
    if not piece.magnitudes().any():
        return np.zeros((2, len(formulations), loads, loads))
    asked = plan.asked.solver
    linear = asked.linear.replace("fieldsplit", "auto")
    # The cost of a direct solve would grow far faster than the mesh does.
    if linear == "auto" and piece.node_count * plan.physics.components > DIRECT[piece.dimension]:
        linear = "multigrid"
    lateral = plan.case.classical.sides if piece.labels is plan.sample.labels else "insulated"
    small = for_piece(
        replace(plan, cores=1),
        piece,
        method=method,
        accuracy=None,
        mesh={"scheme": formulations[0].name if len(formulations) == 1 else "both"},
        classical={"filter": False, "sides": lateral},
        ensemble={"realizations": 1, "selection": "none"},
        solver={
            "route": "condensed",
            "linear": linear,
            "tolerance": tolerance,
            # Once its kernels are loaded, the matrix-free engine is the faster.
            "engine": "voxels" if plan.solver.name == "voxels" else asked.engine,
        },
    )
    solution = run.solve(small)
    both = (solution.tensors, filtered_of(solution).tensors)
    return np.array([[tensors[x.name] for x in formulations] for tensors in both])
