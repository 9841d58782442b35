"""`homogenize`: the effective tensor of one medium."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError
from ..base.progress import Progress, silent
from ..results.result import Result
from .job import Job, resolve

if TYPE_CHECKING:
    from mpi4py import MPI


def homogenize(
    source: Any,
    *,
    phases: Mapping[Any, Any] | str | None = None,
    physics: str | None = None,
    pixel_size: Any = None,
    refine: int | None = None,
    method: str | None = None,
    periodic: bool | None = None,
    outside: Any = None,
    known_fractions: Mapping[Any, Any] | None = None,
    contacts: Mapping[Any, Any] | None = None,
    orientation: Any = None,
    grey_map: Any = None,
    accuracy: float | str | None = None,
    threads: int | None = None,
    settings: Mapping[str, object] | None = None,
    comm: "MPI.Intracomm | None" = None,
    out: str | PathLike[str] | None = None,
    write_fields: bool = True,
    fields: bool = False,
    progress: Progress = silent,
) -> Result:
    """The effective conductivity or stiffness of a medium, with its uncertainty.

    Args:
        source: A path to a case file, an image, a folder of slices or a mesh; a dict laid out as a
            case file; an array of labels, read as a picture; a list of arrays, or a function from
            a NumPy `Generator` to an array, for an ensemble; or a `FineModel`.
        phases: The conductivity of each label: a number, a diagonal or a matrix. "values" means
            that the array holds the conductivities themselves. For elasticity, a dict such as
            `{"young": 210, "poisson": 0.3}`, or 0 for a void.
        physics: "conduction" (the default) or "elasticity".
        pixel_size: One number, or one for each axis, in the order x, y, z.
        refine: Fine cells along each side of a pixel.
        method: As in the case file.
        periodic: Whether the sample is one period of a periodic medium.
        outside: A label, or a list of them, that is not part of the sample.
        known_fractions: The material's true volume fractions of some labels, known from elsewhere.
        contacts: The resistance of a unit area between two labels, as `{(1, 2): 0.5}` or
            `{"1:2": 0.5}`, in the unit of the pixel size over that of k.
        orientation: The direction of each voxel, with which a phase `[along, across]` turns: an
            array shaped as the picture with a last axis of x, y(, z), a file of one, or "auto".
        grey_map: Points `[(level, k), ...]` of k as a piecewise linear function of the grey level.
        accuracy: The wanted uncertainty relative to K, as 0.01 or "1%".
        threads: Of each rank; by default its share of the cores.
        settings: Any keys of the case file, as in `{"mesh.scheme": "primal"}`.
        comm: The ranks that share the work; all by default. Each passes the same arguments, and
            gets the result.
        out: A folder for `result.json`, a picture, the fields and an ensemble's realizations.
        write_fields: Whether `out` gets the fields.
        fields: Whether to keep the fields and correctors in `Result.fields`, on rank 0.
        progress: Called as `progress(task, done, total)`.

    Raises:
        InputError: The input or a setting is wrong.
        SolveError: The computation failed. One that only stopped short of its tolerance returns a
            result whose `converged` is false.
    """
    job = resolve(
        source,
        phases=phases,
        physics=physics,
        pixel_size=pixel_size,
        refine=refine,
        method=method,
        periodic=periodic,
        outside=outside,
        known_fractions=known_fractions,
        contacts=contacts,
        orientation=orientation,
        grey_map=grey_map,
        accuracy=accuracy,
        threads=threads,
        settings=settings,
        comm=comm,
    )
    from ..results import output
    from ..study.driver import solve_case

    with job.writing(out, output.NAMES) as folder:
        if job.case.medium.kind == "model":
            if fields:
                raise InputError("A fine model from Python hides its flux, so there are no fields.")
            result = _question(job, source, progress)
        else:
            wanted = folder is not None and write_fields
            result = solve_case(
                job.case,
                job.medium,
                comm=job.comm,
                threads=job.threads,
                progress=progress,
                store=folder,
                fields="whole" if fields else "pieces" if wanted else "none",
            )
        if folder is not None:
            output.write(folder, result, job.comm, with_fields=write_fields)
    return result if fields and job.comm.rank == 0 else replace(result, fields=None)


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
