"""The four commands. Each reads the case before it imports anything heavy."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ..case import load_case
from .ending import is_first_rank
from .options import case_options, out_option, settings
from .progress import reporting


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="arlequin-dolfinx", message="%(package)s %(version)s")
def arlequin() -> None:
    """The effective conductivity or stiffness of a microstructure, with an error bar.

    INPUT is a case file (.toml), an image or a stack, a folder of slices, or a mesh.
    In a picture x runs to the right, y upwards and z with the page number.

    \b
      arlequin inspect sample.tiff
      arlequin homogenize sample.tiff --phase 0=1 --phase 255=10 --out results
      mpiexec -n 4 arlequin homogenize case.toml

    Exit status: 0 for a result, 2 for bad input, 1 for a computation that failed or did not
    converge.
    """


@arlequin.command()
@case_options()
@out_option("result.json, summary.png and fields for ParaView")
@click.option("--no-fields", is_flag=True, help="With --out, write no fields.")
def homogenize(
    source: str, as_json: bool, out: Path | None, no_fields: bool, **options: Any
) -> None:
    """The effective tensor, with its uncertainty."""
    overrides = _checked(source, options)
    from ..api.homogenize import homogenize
    from ..results import tables

    with reporting() as progress:
        result = homogenize(
            source, settings=overrides, out=out, write_fields=not no_fields, progress=progress
        )
    _show(result.to_json() if as_json else tables.result_text(result))
    _finish(result.warnings, converged=result.converged)


@arlequin.command()
@case_options(without=["method"])
@out_option("compare.json and compare.png")
def compare(source: str, as_json: bool, out: Path | None, **options: Any) -> None:
    """Every method that applies, side by side, with the bounds."""
    overrides = _checked(source, options)
    from ..api.compare import compare
    from ..results import tables

    with reporting() as progress:
        comparison = compare(source, settings=overrides, out=out, progress=progress)
    _show(comparison.to_json() if as_json else tables.comparison_text(comparison))
    _finish(comparison.warnings, converged=comparison.converged)


@arlequin.command()
@case_options(without=["method", "refine", "accuracy", "threads", "periodic", "fraction"])
def inspect(source: str, as_json: bool, **options: Any) -> None:
    """Size, labels, volume fractions, and what spans which axis."""
    case = load_case(source, settings(**options))
    if not is_first_rank():
        return
    from ..media.survey import survey
    from ..results import tables
    from ..results.result import SCHEMA, plain

    found = plain({"schema": SCHEMA} | survey(case))
    _show(json.dumps(found, indent=2, allow_nan=False) if as_json else tables.survey_text(found))


@arlequin.command("map")
@click.option(
    "--window",
    metavar="N",
    type=click.IntRange(min=1),
    required=True,
    help="The side of each window, in pixels.",
)
@click.option(
    "--step",
    metavar="S",
    type=click.IntRange(min=1),
    help="Pixels from one window to the next; by default half a window.",
)
@case_options(without=["periodic", "fraction"])
@out_option("map.npz and map.png")
def map_(
    source: str, window: int, step: int | None, as_json: bool, out: Path | None, **options: Any
) -> None:
    """The local tensor over sliding windows of an image."""
    overrides = _checked(source, options)
    from ..api.local_map import local_map
    from ..results import tables

    with reporting() as progress:
        found = local_map(
            source, window=window, step=step, settings=overrides, out=out, progress=progress
        )
    _show(found.to_json() if as_json else tables.map_text(found))
    _finish(found.warnings, converged=bool(found.converged.all()))


def _checked(source: str, options: dict[str, Any]) -> dict[str, object]:
    overrides = settings(**options)
    load_case(source, overrides)
    return overrides


def _show(text: str) -> None:
    print(text, flush=True)


def _finish(warnings: Sequence[str], *, converged: bool) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if not converged:
        print("Error: A computation did not converge; the warnings say why.", file=sys.stderr)
        raise click.exceptions.Exit(1)
