"""`homogenize`: the effective tensor of one medium."""

from dataclasses import replace
from typing import Any, Unpack

from ..base.errors import InputError
from ..base.progress import Progress
from ..results.output import NAMES, write
from ..results.result import Result
from .job import Job, Output, output, resolve
from .options import Options, with_options


@with_options()
def homogenize(
    source: Any, *, write_fields: bool = True, fields: bool = False, **options: Unpack[Options]
) -> Result:
    """The effective conductivity or stiffness of a medium, with its uncertainty.

    Args:
        source: A path to a case file, an image, a folder of slices or a mesh; a dict laid out as a
            case file; an array of labels, read as a picture; a list of arrays, or a function from
            a NumPy `Generator` to an array, for an ensemble; or a `FineModel`.
        write_fields: Whether `out` gets the fields too, for ParaView.
        fields: Whether to keep the fields and correctors in `Result.fields`, on rank 0.

    Raises:
        InputError: The input or a setting is wrong.
        SolveError: The computation failed. One that only stopped short of its tolerance returns a
            result whose `converged` is false.
    """
    job = resolve(source, **options)
    with output(job.comm, options, NAMES, job.inputs) as to:
        if job.case.medium.kind != "model":
            return solve(job, to, write_fields=write_fields, fields=fields)
        if fields:
            raise InputError("A fine model from Python hides its flux, so there are no fields.")
        return _delivered(_question(job, source, to.progress), to, write_fields=False)


def solve(job: Job, to: Output, *, write_fields: bool, fields: bool = False) -> Result:
    """Collective. With its files."""
    from ..study.driver import solve_case

    wanted = to.folder is not None and write_fields
    result = solve_case(
        job.case,
        job.medium,
        comm=job.comm,
        threads=job.threads,
        progress=to.progress,
        store=to.folder,
        fields="whole" if fields else "pieces" if wanted else "none",
    )
    _delivered(result, to, write_fields=write_fields)
    return result if fields and job.comm.rank == 0 else replace(result, fields=None)


def _delivered(result: Result, to: Output, *, write_fields: bool) -> Result:
    to.write(result)
    if to.folder is not None:
        write(to.folder, result, to.comm, with_fields=write_fields)
    return result


def _question(job: Job, model: Any, progress: Progress) -> Result:
    """A fine model sees the whole mesh, so one rank questions it."""
    from ..base.ranks import ALONE, agreed
    from ..study.driver import solve_case

    result = None
    with agreed(job.comm):
        if job.comm.rank == 0:
            result = solve_case(
                job.case,
                job.medium,
                comm=ALONE,
                threads=job.threads,
                progress=progress,
                black_box=model,
            )
    return job.comm.bcast(result)
