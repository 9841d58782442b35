"""`homogenize`: the effective tensor of one medium."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from ..base.errors import InputError
from ..base.progress import Progress
from ..results.output import NAMES, write
from ..results.result import Result
from .job import Job, Output, output, resolve
from .options import Options, with_options

if TYPE_CHECKING:
    from ..results.spooled import Spooled


@with_options()
def homogenize(
    source: Any, *, write_fields: bool = True, fields: bool = False, **options: Unpack[Options]
) -> Result:
    """Compute the effective conductivity or stiffness of a medium, with its uncertainty.

    Parameters
    ----------
    source : path, dict, array, list of arrays, callable or FineModel
        A path to a case file, an image, a folder of slices or a mesh; a dict laid out as a case
        file; an array of labels, indexed [row, column] or [page, row, column]; a list of such
        arrays, or a function from a NumPy `Generator` to one, for an ensemble; or a `FineModel`.
    write_fields : bool, default True
        Whether `out` also gets the fields, for ParaView.
    fields : bool, default False
        Whether to keep the fields and the correctors in `Result.fields`, on rank 0.

    Returns
    -------
    Result
        Its `tensor` is in the unit of the phases. A conductivity has the shape (d, d). A stiffness
        is Voigt's matrix, (3, 3) in 2D and (6, 6) in 3D. `uncertainty.total` has the same shape,
        and holds the half-widths of 95% intervals. If a solve stops short of its tolerance,
        `converged` is false.

    Raises
    ------
    InputError
        If the input or a setting is wrong.
    SolveError
        If the computation fails.

    Notes
    -----
    The methods "arlequin" and "interface" are the couplings of [1]_, sections 2 to 3 and section
    4.2. The others solve the classical cell problems, under periodic, kinematic uniform
    ("dirichlet", KUBC), static uniform ("neumann", SUBC) or mixed uniform ("mixed", MUBC) boundary
    conditions. `Result.method` and `Result.reason` say which one ran, and why.

    References
    ----------
    .. [1] O. Gorynina, C. Le Bris and F. Legoll, "Some remarks on a coupling method for the
       practical computation of homogenized coefficients".
    """
    job = resolve(source, **options)
    with output(job.comm, options, NAMES, job.inputs) as to:
        if job.case.medium.kind != "model":
            return solve(job, to, write_fields=write_fields, fields=fields)
        if fields:
            raise InputError(
                "A fine model from Python does not return its flux, so there are no fields."
            )
        return _delivered(_solve_black_box(job, source, to.progress), to, write_fields=False)


def solve(job: Job, to: Output, *, write_fields: bool, fields: bool = False) -> Result:
    """Solve a job and write its files. Collective."""
    from ..study.driver import solve_case

    wanted = to.folder is not None and write_fields
    result, spooled = solve_case(
        job.case,
        job.medium,
        comm=job.comm,
        threads=job.threads,
        progress=to.progress,
        store=to.folder,
        fields="whole" if fields else "pieces" if wanted else "none",
    )
    _delivered(result, to, spooled, write_fields=write_fields)
    return result if fields and job.comm.rank == 0 else replace(result, fields=None)


def _delivered(
    result: Result, to: Output, spooled: "Spooled | None" = None, *, write_fields: bool
) -> Result:
    """Write the result's table and files, and return the result."""
    to.write(result)
    if to.folder is not None:
        write(to.folder, result, to.comm, spooled=spooled, with_fields=write_fields)
    return result


def _solve_black_box(job: Job, model: Any, progress: Progress) -> Result:
    """Solve with the user's fine model on rank 0 alone, since the model needs the whole mesh."""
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
            ).result
    return job.comm.bcast(result)
