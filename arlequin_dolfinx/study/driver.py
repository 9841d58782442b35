"""The one way from a case and its medium to a result: plan, solve, revise."""

import logging
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ..base.errors import SolveError
from ..base.progress import Progress, silent
from ..base.ranks import ALONE, Comm, agreed
from ..base.timing import Stopwatch
from ..case import Case
from ..engines.log import SolverLog
from ..media.sample import Medium
from ..methods.arlequin.fine_model import FineModel
from ..results.result import Result
from .ensemble.run import solve_ensemble
from .planning.capacity import require_capacity
from .planning.choices import make_plan
from .planning.plan import Plan
from .revisions import revise
from .sides.build import open_sides
from .sides.fields import second_stage
from .sides.single import solve_sample
from .trust.summary import summarize


def solve_case(
    case: Case,
    medium: Medium,
    *,
    comm: Comm,
    threads: int,
    progress: Progress = silent,
    store: Path | None = None,
    fields: bool = False,
    black_box: FineModel | None = None,
) -> Result:
    """Collective over `comm`. An ensemble keeps its realizations under `store`."""
    with agreed(comm):
        plan = make_plan(case, medium, threads, black_box)
    clock = Stopwatch()
    with _one_blas_thread(plan), _dense_failures():
        while True:
            result = _solve(plan, comm, SolverLog(clock), progress, store, fields)
            if (revised := revise(plan, result)) is None:
                return result
            plan = revised


def _solve(
    plan: Plan, comm: Comm, log: SolverLog, progress: Progress, store: Path | None, fields: bool
) -> Result:
    for choice, reason in plan.reasons.items():
        logging.getLogger("arlequin_dolfinx").info("%s: %s", choice, reason)
    # One sample is spread over the ranks. In an ensemble each rank solves whole samples.
    with open_sides(plan, comm if plan.realizations == 1 else ALONE, log) as sides:
        engines = {side.engine for side in sides.values()}
        memory = require_capacity(plan, engines, comm, fields=fields)
        if plan.realizations == 1:
            findings = solve_sample(plan, sides, progress, fields=fields)
        else:
            findings = solve_ensemble(plan, sides, comm, log, progress, store)
    if fields and not comm.bcast(findings.fields is not None):
        findings = replace(findings, fields=second_stage(plan, findings, comm, log))
    log.merge(comm)
    result = summarize(plan, findings, log, memory)
    return replace(comm.bcast(replace(result, fields=None)), fields=result.fields)


@contextmanager
def _dense_failures() -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise SolveError(
            f"A small dense problem failed ({error}). The sample may be too small, or its contrast "
            "too high, for this method."
        ) from error


def _one_blas_thread(plan: Plan) -> AbstractContextManager[object]:
    """BLAS threads gain little here, and on top of ours or of MPI ranks they are ruinous."""
    chosen = any(os.environ.get(f"{name}_NUM_THREADS", "1") != "1" for name in ("OPENBLAS", "MKL"))
    return nullcontext() if chosen and plan.solver.name == "assembled" else threadpool_limits(1)
