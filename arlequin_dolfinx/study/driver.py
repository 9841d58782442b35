"""The one way from a case and its medium to a result: plan, solve, weigh, and refine if asked."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ..base.arrays import Floats
from ..base.errors import SolveError
from ..base.progress import Progress, silent
from ..base.ranks import Comm, agreed
from ..case import Case
from ..engines.log import SolverLog
from ..media.sample import Medium, Sample
from ..methods.arlequin.fine_model import FineModel
from ..results.result import Result
from .accuracy import Limit, is_resampled, next_step, share
from .default import check_ensemble, weigh
from .formulations.fields import second_stage
from .formulations.kept import Kept
from .planning.choices import make_plan
from .planning.plan import Plan, Wanted
from .probes.one_side import trend_of
from .probes.two_sides import placement
from .run import Run
from .trust.bounds import within_wiener
from .trust.extrapolation import place
from .trust.reading import Reading, read
from .trust.summary import summarize
from .trust.trend import of_the_sample
from .trust.uncertainty import MeshEvidence


def solve_case(
    case: Case,
    medium: Medium,
    *,
    comm: Comm,
    threads: int,
    progress: Progress = silent,
    store: Path | None = None,
    fields: Wanted = "none",
    black_box: FineModel | None = None,
    kept: Kept | None = None,
) -> Result:
    """Collective over `comm`. An ensemble keeps its realizations under `store`.

    Each rank's result has its own piece of the fields.
    """
    with agreed(comm):
        plan = make_plan(case, medium, threads, black_box, is_repeated=kept is not None)
    log, meshes = SolverLog() if kept is None else kept.log, 1
    log.restart()
    run = Run(comm, log, progress, store, fields, kept)
    with _one_blas_thread(plan), _dense_failures():
        if plan.is_default and plan.realizations > 1:
            plan = check_ensemble(plan, run)
        reading = _solve(plan, run)
        evidence = _first_evidence(reading, run)
        while True:
            result = _result(reading, evidence, run)
            if case.accuracy is None:
                return result
            assert reading.local is not None
            scatter, closing = comm.bcast((reading.local.scatter, evidence.closing))
            step = next_step(plan, result, plan.physics.for_users(scatter), closing, run)
            if isinstance(step, Limit):
                return _with_accuracy(result, case.accuracy, step)
            del result
            if step.realizations > plan.realizations:
                reading = _solve(step, run)
            else:
                meshes += 1
                folder = store and store / f"mesh-{meshes}"
                run = Run(comm, SolverLog(log.clock), progress, folder, fields)
                earlier, reading = reading.solution.tensors, _solve(step, run)
                evidence = _evidence_of_two(earlier, reading, run)
            plan = step


def plain_tensor(case: Case, sample: Sample, comm: Comm, threads: int) -> Floats:
    """Collective. By a named method, as one of many, with no estimate of its errors."""
    plan = make_plan(case, Medium(lambda _: sample), threads, is_repeated=True)
    run = Run(comm, SolverLog(), silent, folder=None, fields="none")
    with _one_blas_thread(plan), _dense_failures():
        tensor = run.solve(plan).tensors["tensor"]
    if run.log.failure:
        raise SolveError(run.log.failure)
    return plan.physics.for_users(tensor)


def _solve(plan: Plan, run: Run) -> Reading:
    if plan.is_default and plan.realizations == 1 and not plan.medium.periodic:
        return weigh(plan, run)
    return read(plan, run.solve(plan))


def _first_evidence(reading: Reading, run: Run) -> MeshEvidence:
    """A named method keeps the plain mean. So does a 2D ensemble, whose sides err alike."""
    plan = reading.plan
    if len(plan.formulations) == 1:
        return _evidence_of_one_side(reading, run)
    is_balanced = plan.realizations > 1 and plan.formulations[-1].is_keller
    if plan.case.accuracy is None and (is_balanced or not plan.is_default):
        return MeshEvidence()
    return MeshEvidence(placement(reading, run))


def _evidence_of_one_side(
    reading: Reading, run: Run, earlier: Floats | None = None
) -> MeshEvidence:
    """Unless the other was only left out. `earlier` is its tensor on a mesh half as fine."""
    plan, tensor = reading.plan, reading.solution.tensors["tensor"]
    if plan.case.mesh.scheme != "both" or plan.black_box is not None:
        return MeshEvidence()
    found, change = trend_of(reading, run), None
    if found is not None and earlier is not None:
        if is_resampled(plan):
            change = abs(tensor - earlier).diagonal()
        elif (
            own := of_the_sample(earlier, tensor, found.closing).on_the_finer_mesh()
        ).doubt < found.doubt:
            found = run.comm.bcast(own)
    is_followed = (plan.is_default or plan.case.accuracy is not None) and plan.sample.mesh is None
    return MeshEvidence(found and replace(found, is_followed=is_followed), change)


def _evidence_of_two(earlier: dict[str, Floats], reading: Reading, run: Run) -> MeshEvidence:
    if len(reading.plan.formulations) == 1:
        return _evidence_of_one_side(reading, run, earlier["tensor"])
    tensors, probed = reading.solution.tensors, placement(reading, run)
    if is_resampled(reading.plan):
        return MeshEvidence(probed, abs(tensors["tensor"] - earlier["tensor"]).diagonal())
    coarse, fine = (np.array([[x["primal"], x["dual"]]]) for x in (earlier, tensors))
    own = place(coarse, fine, tensors, np.eye(reading.plan.physics.loads)).on_the_finer_mesh()
    is_better = probed is not None and probed.error.max() < own.error.max()
    return MeshEvidence(run.comm.bcast(probed if is_better else own))


def _result(reading: Reading, evidence: MeshEvidence, run: Run) -> Result:
    plan, solution, comm = reading.plan, reading.solution, run.comm
    if run.fields != "none" and solution.fields is None:
        solution = replace(solution, fields=second_stage(plan, solution, comm, run.log, run.fields))
    if evidence.placement is not None:
        solution = replace(solution, tensors=evidence.placement.placed(solution.tensors))
    reading = replace(reading, solution=solution)
    if plan.is_default and plan.realizations == 1:
        reading = within_wiener(reading)
    run.log.merge(comm)
    result = summarize(reading, evidence, run.log, run.memory)
    return replace(comm.bcast(replace(result, fields=None)), fields=result.fields)


def _with_accuracy(result: Result, wanted: float, limit: Limit) -> Result:
    reached = share(result.uncertainty.total, result)
    missed = (
        f"The accuracy of {100 * wanted:.3g}% is out of reach: it stands at {100 * reached:.2g}%, "
        f"limited by the {limit.name}. {limit.advice}"
    )
    return replace(
        result,
        accuracy={"wanted": wanted, "reached": reached, "limited_by": limit.name},
        warnings=result.warnings + [missed] * (limit.name is not None),
    )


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
