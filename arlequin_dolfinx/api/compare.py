"""Every method that applies, on one medium."""

import time
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError, SolveError
from ..base.files import clear, whole
from ..base.progress import Progress, silent
from ..case import Case, dump_case
from ..media import build_medium
from ..media.sample import Medium
from ..results.comparison import Comparison
from ..results.result import Result
from ..results.tensors import method_name
from .job import Job, resolve

if TYPE_CHECKING:
    from mpi4py import MPI

_FILES = ("compare.png", "compare.json")
# The method, the coupling operator and whether a cell problem is filtered.
_VARIANTS = {
    "arlequin (h1)": ("arlequin", "h1", False),
    "arlequin (weighted)": ("arlequin", "weighted", False),
    "interface": ("interface", "auto", False),
    "periodic": ("periodic", "auto", False),
    "periodic (filtered)": ("periodic", "auto", True),
    "dirichlet": ("dirichlet", "auto", False),
    "neumann": ("neumann", "auto", False),
    "mixed": ("mixed", "auto", False),
}


def compare(
    source: Any,
    *,
    phases: Mapping[Any, Any] | str | None = None,
    physics: str | None = None,
    pixel_size: Any = None,
    refine: int | None = None,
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
    progress: Progress = silent,
) -> Comparison:
    """Run each method from both sides. The arguments are those of `homogenize`.

    Collective over `comm`; the comparison is on every rank.
    """
    job = resolve(
        source,
        phases=phases,
        physics=physics,
        pixel_size=pixel_size,
        refine=refine,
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
    from ..base.ranks import agreed

    with job.writing(out, _FILES) as folder:
        comparison = _compared(job, progress)
        with agreed(job.comm):
            if folder is not None and job.comm.rank == 0:
                _write(folder, comparison)
    return comparison


def _compared(job: Job, progress: Progress) -> Comparison:
    from ..base.ranks import agreed
    from ..study.driver import solve_case
    from ..study.planning.choices import make_plan

    case = job.case.with_values(method="auto", picked=None, mesh={"scheme": "both"})
    with agreed(job.comm):
        plan = make_plan(case, job.medium, job.threads)
    auto, reason = method_name(plan.case.method, dump_case(plan.case)), plan.reasons["method"]
    results: dict[str, Result] = {}
    seconds: dict[str, float] = {}
    refused: dict[str, str] = {}
    failed: dict[str, str] = {}

    def run(name: str, variant: Case, medium: Medium) -> None:
        progress("methods", len(results) + len(refused) + len(failed), len({*_VARIANTS, auto}))
        start = time.perf_counter()
        try:
            result = solve_case(variant, medium, comm=job.comm, threads=job.threads)
        except (InputError, SolveError) as error:
            (refused if isinstance(error, InputError) else failed)[name] = str(error)
        else:
            name = method_name(result.method, result.case)
            results[name], seconds[name] = result, time.perf_counter() - start

    # The default goes first: it tells whose row it takes, and the mesh and the M of all rows.
    run(auto, case, job.medium)
    common, medium = case.with_values(accuracy=None), job.medium
    if results:
        [(auto, default)] = results.items()
        mesh = {key: default.case["mesh"][key] for key in ("refine", "fine_size")}
        count = {"realizations": default.case["ensemble"]["realizations"]}
        common, reason = common.with_values(mesh=mesh, ensemble=count), default.reason
        with agreed(job.comm):
            medium = _on_mesh(job, common)
    for name, (method, how, on) in _VARIANTS.items():
        if name != auto:
            settings = {"coupling": {"operator": how}, "classical": {"filter": on}}
            run(name, common.with_values(method=method, **settings), medium)
    progress("methods", len({*_VARIANTS, auto}), len({*_VARIANTS, auto}))
    if not results:
        causes = failed or refused
        raise (SolveError if failed else InputError)(causes.get(auto, next(iter(causes.values()))))

    results = {name: results[name] for name in (*_VARIANTS, auto) if name in results}
    best = results.get(auto) or next(iter(results.values()))
    return Comparison(
        auto=auto,
        reason=reason,
        bounds=best.bounds,
        results=results,
        seconds=seconds,
        refused=refused,
        failed=failed,
        converged=not failed and all(result.converged for result in results.values()),
        warnings=_warnings(results) + [f"{name}: {why}" for name, why in failed.items()],
        case=dump_case(case),
        versions=best.versions,
    )


def _on_mesh(job: Job, case: Case) -> Medium:
    """The job's medium, on the finer mesh of this case."""
    if job.case.medium.kind == "image":  # which may be an array that the case does not hold
        draw, refine = job.medium.draw, case.mesh.refine
        return replace(job.medium, draw=lambda m: replace(draw(m), refine=refine))
    is_same = (case.mesh.refine, case.mesh.fine_size) == (
        job.case.mesh.refine,
        job.case.mesh.fine_size,
    )
    return job.medium if is_same else build_medium(case)


def _warnings(results: dict[str, Result]) -> list[str]:
    """Each one once, with the methods that gave it unless all did."""
    givers: dict[str, list[str]] = {}
    for name, result in results.items():
        for warning in result.warnings:
            givers.setdefault(warning, []).append(name)
    return [
        warning if len(names) == len(results) else f"{', '.join(names)}: {warning}"
        for warning, names in givers.items()
    ]


def _write(folder: Path, comparison: Comparison) -> None:
    from ..results.drawing import save
    from ..results.plots import comparison_plot

    clear(folder, _FILES)
    with whole(folder / "compare.json") as file:
        file.write(f"{comparison.to_json()}\n".encode())
    save(lambda: comparison_plot(comparison), folder / "compare.png")
