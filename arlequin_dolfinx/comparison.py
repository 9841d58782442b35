"""Every method that applies, on one medium."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .api import resolve
from .case import dump_case
from .errors import InputError, SolveError
from .folder import claim, clear, whole
from .plan.choice import changed, choose
from .progress import Progress, silent
from .report.tensors import method_name
from .result import SCHEMA, Bounds, Result, plain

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


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The attributes are the keys of `compare.json`. Each table is by the name of a method."""

    schema: int = SCHEMA
    auto: str  # the method that `auto` picks
    reason: str  # and why
    bounds: Bounds
    results: dict[str, Result]
    seconds: dict[str, float]
    refused: dict[str, str]  # why a method does not apply
    failed: dict[str, str]  # why a method gave no result
    converged: bool  # whether every method that applies gave a converged result
    warnings: list[str]
    case: dict[str, Any]
    versions: dict[str, str]

    def to_json(self) -> str:
        results = {name: json.loads(result.to_json()) for name, result in self.results.items()}
        return json.dumps(plain(vars(self) | {"results": results}), indent=2, allow_nan=False)


def compare(
    source: Any,
    *,
    phases: Mapping[Any, Any] | str | None = None,
    pixel_size: Any = None,
    refine: int | None = None,
    settings: Mapping[str, object] | None = None,
    comm: "MPI.Intracomm | None" = None,
    out: str | PathLike[str] | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Run each method from both sides. The arguments are those of `homogenize`.

    Collective over `comm`; the comparison is on every rank.
    """
    job = resolve(
        source, phases=phases, pixel_size=pixel_size, refine=refine, settings=settings, comm=comm
    )
    from .driver import solve_case
    from .parallel import agreed

    case = changed(job.case, method="auto", mesh={"scheme": "both"})
    with agreed(job.comm):
        if out is not None and job.comm.rank == 0:
            claim(Path(out), _FILES)
        choice = choose(case, job.medium, job.medium.draw(0))
    auto = method_name(choice.case.method, dump_case(choice.case))
    cases = {
        name: changed(case, method=method, coupling={"operator": how}, classical={"filter": window})
        for name, (method, how, window) in _VARIANTS.items()
    }
    cases[auto] = case

    results, seconds, refused, failed = {}, {}, {}, {}
    for done, (name, variant) in enumerate(cases.items()):
        progress("methods", done, len(cases))
        start = time.perf_counter()
        try:
            results[name] = solve_case(variant, job.medium, comm=job.comm)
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
        reason=choice.reason,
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
    from .report.drawing import save
    from .report.plots import comparison_plot

    clear(folder, _FILES)
    with whole(folder / "compare.json") as file:
        file.write(f"{comparison.to_json()}\n".encode())
    save(comparison_plot(comparison), folder / "compare.png")
