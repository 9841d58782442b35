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
    periodic: bool | None = None,
    outside: Any = None,
    known_fractions: Mapping[Any, Any] | None = None,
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
        pixel_size=pixel_size,
        refine=refine,
        periodic=periodic,
        outside=outside,
        known_fractions=known_fractions,
        accuracy=accuracy,
        threads=threads,
        settings=settings,
        comm=comm,
    )
    from ..base.ranks import agreed
    from ..study.driver import solve_case
    from ..study.planning.choices import make_plan

    case = job.case.with_values(method="auto", picked=None, mesh={"scheme": "both"})
    with agreed(job.comm):
        if out is not None and job.comm.rank == 0:
            claim(Path(out), _FILES)
        plan = make_plan(case, job.medium, job.threads)
    auto, reason = method_name(plan.case.method, dump_case(plan.case)), plan.reasons["method"]
    cases = {
        name: case.with_values(method=method, coupling={"operator": how}, classical={"filter": on})
        for name, (method, how, on) in _VARIANTS.items()
    }
    # The default goes first, since only its result tells whose row it takes.
    queue = [(auto, case), *cases.items()]

    results = {}
    seconds: dict[str, float] = {}
    refused: dict[str, str] = {}
    failed: dict[str, str] = {}
    for done, (name, variant) in enumerate(queue):
        if done and name == auto:
            continue
        progress("methods", len(seconds) + len(refused) + len(failed), len({*cases, auto}))
        start = time.perf_counter()
        try:
            result = solve_case(variant, job.medium, comm=job.comm, threads=job.threads)
        except InputError as error:
            refused[name] = str(error)
        except SolveError as error:
            failed[name] = str(error)
        else:
            if variant is case:
                auto, reason = method_name(result.method, result.case), result.reason
            row = auto if variant is case else name
            results[row], seconds[row] = result, time.perf_counter() - start
    progress("methods", len({*cases, auto}), len({*cases, auto}))
    results = {name: results[name] for name in (*cases, auto) if name in results}
    if not results:
        causes = failed or refused
        raise (SolveError if failed else InputError)(causes.get(auto, next(iter(causes.values()))))

    best = results.get(auto) or next(iter(results.values()))
    comparison = Comparison(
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
