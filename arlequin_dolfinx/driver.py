"""The one way from a case and its medium to a result."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from .case import Case
from .ensemble.run import solve_ensemble
from .errors import SolveError
from .fine_model import FineModel
from .media.sample import Medium, Sample
from .parallel import ALONE, Comm, agreed
from .plan.capacity import require_capacity
from .plan.choice import Choice, choose, should_refine
from .progress import Progress, silent
from .result import Result
from .sides.outcome import solve_sample
from .sides.recovery import second_stage
from .sides.workshop import Workshop
from .solvers.linear import SolverLog
from .timing import Stopwatch
from .trust.checks import is_blocked
from .trust.summary import summarize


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
    with agreed(comm):
        sample = medium.draw(0)
        choice = choose(case, medium, sample)

    def solve(choice: Choice, sample: Sample) -> tuple[Result, bool]:
        require_capacity(choice.case, sample, comm, fields=fields)
        single, log = choice.case.ensemble.realizations == 1, SolverLog(clock)
        workshop = Workshop(choice.case, sample, comm if single else ALONE, log, black_box)
        with _one_thread(), _dense_failures():
            with workshop:
                if single:
                    outcome = solve_sample(workshop, progress, fields=fields)
                else:
                    outcome = solve_ensemble(workshop, medium, comm, progress, store)
            if fields and not comm.bcast(outcome.fields is not None):
                if outcome.ensemble is not None:
                    sample = medium.draw(outcome.ensemble["draws"][0])
                found = second_stage(replace(workshop, sample=sample, comm=comm), outcome.tensors)
                outcome = replace(outcome, fields=found)
            log.merge(comm)
            result = summarize(choice, medium, workshop, outcome)
        shared = comm.bcast(replace(result, fields=None))
        return replace(shared, fields=result.fields), is_blocked(choice.case, outcome)

    clock = Stopwatch()
    result, blocked = solve(choice, sample)
    spanned = result.pores is None or all(result.pores["spans"])
    if blocked and spanned and case.method == "auto" and result.ensemble is None:
        why = "The first attempt drove its conductors unevenly, so the whole boundary is held."
        choice = choice.amended(why, method="dirichlet")
        result, _ = solve(choice, sample)
    if should_refine(case, sample, result):
        why = "The sides were far apart, so the mesh was refined once."
        result, _ = solve(choice.amended(why, mesh={"refine": 2}), replace(sample, refine=2))
    return result


@contextmanager
def _dense_failures() -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise SolveError(
            f"A small dense problem failed ({error}). The sample may be too small, or its contrast "
            "too high, for this method."
        ) from error


def _one_thread() -> AbstractContextManager[object]:
    """BLAS threads gain little here, and on top of MPI ranks they are ruinous."""
    chosen = any(f"{name}_NUM_THREADS" in os.environ for name in ("OMP", "OPENBLAS", "MKL"))
    return nullcontext() if chosen else threadpool_limits(1)
