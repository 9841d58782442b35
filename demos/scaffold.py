"""What the demos share: two options, and tables and figures that only rank 0 writes."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from arlequin_dolfinx import Result

CASES = Path(__file__).parent / "cases"


class Demo:
    """NAME.py draws NAME.png, and keeps the rows of its tables in NAME.json."""

    def __init__(self, description: str | None) -> None:
        parser = argparse.ArgumentParser(
            description=description, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        parser.add_argument("--full", action="store_true", help="the full size, not the quick one")
        parser.add_argument("--out", type=Path, default=Path("out"), help="the folder to write to")
        options = parser.parse_args()
        from mpi4py import MPI

        self.full: bool = options.full
        self.out: Path = options.out
        self.comm = MPI.COMM_WORLD
        self.leads = self.comm.rank == 0
        self._stem = self.out / Path(sys.argv[0]).stem
        self._tables: dict[str, list[dict[str, Any]]] = {}
        self.out.mkdir(parents=True, exist_ok=True)

    def table(self, title: str, rows: list[dict[str, Any]], note: str = "") -> None:
        """The first row's keys are the columns. None is an empty cell."""
        if not self.leads:
            return
        lines = [list(rows[0]), *([_cell(row.get(key)) for key in rows[0]] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        print(f"\n{title}" + (f": {note}" if note else ""))
        for line in lines:
            print("  " + "  ".join(map(str.ljust, line, widths)).rstrip(), flush=True)
        self._tables[title] = rows
        text = json.dumps(self._tables, indent=2, ensure_ascii=False)
        self._stem.with_suffix(".json").write_text(text, encoding="utf-8")

    @contextmanager
    def figure(self, panels: int = 1) -> Iterator[Sequence[Any]]:
        """Yield a row of axes, and save the figure afterwards. Call it on rank 0 only."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(1 + 4.5 * panels, 4.2), layout="constrained")
        yield figure.subplots(1, panels, squeeze=False)[0]
        path = self._stem.with_suffix(".png")
        figure.savefig(path, dpi=130)
        print(f"\nThe figure is {path}")


def entry(result: Result, i: int = 0, j: int = 0) -> dict[str, Any]:
    """The columns for one entry of a tensor that was solved in both formulations."""
    assert result.primal is not None and result.dual is not None
    return {
        "entry": "K_" + "xy"[i] + "xy"[j],
        "primal": result.primal[i, j],
        "dual": result.dual[i, j],
        "mean": result.tensor[i, j],
    }


def half_widths(result: Result, i: int = 0, j: int = 0) -> dict[str, float]:
    """The columns for the parts of the uncertainty that were estimated."""
    parts = vars(result.uncertainty).items()
    return {f"± {name}": part[i, j] for name, part in parts if part is not None}


def percent(value: float, exact: float) -> float:
    """The signed relative error."""
    return float(100 * (value / exact - 1))


def _cell(value: object) -> str:
    if isinstance(value, tuple):
        return " to ".join(f"{x:.4g}" for x in value)
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
