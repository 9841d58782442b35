"""The one way from a case and its medium to a result."""

import os
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from .capacity import require_capacity
from .case import Case
from .choice import COUPLINGS, choose
from .ensemble.run import solve_ensemble
from .errors import SolveError
from .fine_model import FineModel
from .media.sample import Medium
from .outcome import solve_sample
from .parallel import ALONE, Comm, agreed
from .progress import Progress, silent
from .recovery import second_stage
from .result import Result
from .sides import Workshop
from .solvers.linear import SolverLog
from .summary import summarize


def solve_case(
    case: Case,
    medium: Medium,
    *,
    comm: Comm,
    progress: Progress = silent,
    store: Path | None = None,
    fields: bool = False,
    black_box: FineModel | None = None,
) -> Result:
    """Collective over `comm`. An ensemble keeps its realizations under `store`."""
    log = SolverLog()
    with agreed(comm):
        sample = medium.draw(0)
        choice = choose(case, medium)
    case = choice.case
    require_capacity(case, sample, comm, fields=fields)
    single = case.ensemble.realizations == 1
    workshop = Workshop(case, sample, comm if single else ALONE, log, black_box)
    try:
        with _one_thread(), closing(workshop):
            if single:
                at_once = not (case.correctors.coarse_size and case.method in COUPLINGS)
                outcome = solve_sample(workshop, progress, fields=fields and at_once)
            else:
                outcome = solve_ensemble(workshop, medium, comm, progress, store)
            workshop.close()
            if fields and not comm.bcast(outcome.fields is not None):
                first = (
                    sample
                    if outcome.ensemble is None
                    else medium.draw(outcome.ensemble["draws"][0])
                )
                shared = replace(workshop, sample=first, comm=comm)
                outcome = replace(outcome, fields=second_stage(shared, outcome.tensors))
        log.merge(comm)
        result = summarize(choice, medium, workshop, outcome)
    except np.linalg.LinAlgError as error:
        raise SolveError(
            f"A small dense problem of the method {case.method} failed: {error}."
        ) from error
    return replace(comm.bcast(replace(result, fields=None)), fields=result.fields)


def _one_thread() -> AbstractContextManager[object]:
    """BLAS threads gain little here, and on top of MPI ranks they are ruinous."""
    chosen = any(f"{name}_NUM_THREADS" in os.environ for name in ("OMP", "OPENBLAS", "MKL"))
    return nullcontext() if chosen else threadpool_limits(1)
