"""Every method that applies, on one medium."""

import time
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError, SolveError
from ..base.files import claim, clear, whole
from ..base.progress import Progress, silent
from ..case import dump_case
from ..results.comparison import Comparison
from ..results.result import Result
from ..results.tensors import method_name
from .job import resolve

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
    pixel_size: Any = None,
    refine: int | None = None,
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
        pixel_size=pixel_size,
        refine=refine,
        threads=threads,
        settings=settings,
        comm=comm,
    )
    from ..base.ranks import agreed
    from ..study.driver import solve_case
    from ..study.planning.choices import make_plan

    case = job.case.with_values(method="auto", mesh={"scheme": "both"})
    with agreed(job.comm):
        if out is not None and job.comm.rank == 0:
            claim(Path(out), _FILES)
        plan = make_plan(case, job.medium, job.threads)
    auto = method_name(plan.case.method, dump_case(plan.case))
    cases = {
        name: case.with_values(method=method, coupling={"operator": how}, classical={"filter": on})
        for name, (method, how, on) in _VARIANTS.items()
    }
    cases[auto] = case

    results, seconds, refused, failed = {}, {}, {}, {}
    for done, (name, variant) in enumerate(cases.items()):
        progress("methods", done, len(cases))
        start = time.perf_counter()
        try:
            results[name] = solve_case(variant, job.medium, comm=job.comm, threads=job.threads)
            seconds[name] = time.perf_counter() - start
        except InputError as error:
            refused[name] = str(error)
        except SolveError as error:
            failed[name] = str(error)
    progress("methods", len(cases), len(cases))
    if not results:
        causes = failed or refused
        raise (SolveError if failed else InputError)(causes.get(auto, next(iter(causes.values()))))

    best = results.get(auto) or next(iter(results.values()))
    comparison = Comparison(
        auto=auto,
        reason=plan.reasons["method"],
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
    with agreed(job.comm):
        if out is not None and job.comm.rank == 0:
            _write(Path(out), comparison)
    return comparison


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
    save(comparison_plot(comparison), folder / "compare.png")
