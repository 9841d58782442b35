"""What `--out` writes for one result."""

from os import PathLike
from pathlib import Path

from ..base.files import claim, clear, whole
from .result import Result

_NAMES = ("summary.png", "fields.vti", "fields.vtu", "coarse.vtu", "result.json")


def prepare(folder: str | PathLike[str]) -> None:
    """Create the folder, or raise InputError if the results could not be written there."""
    claim(Path(folder), _NAMES)


def write(folder: str | PathLike[str], result: Result) -> None:
    """Replace an earlier run's files. The numbers go first: a full disk should cost the least."""
    from . import paraview
    from .drawing import save
    from .summary import summary

    folder = Path(folder)
    clear(folder, _NAMES)
    with whole(folder / "result.json") as file:
        file.write(f"{result.to_json()}\n".encode())
    save(summary(result), folder / "summary.png")
    if (fields := result.fields) is None:
        return
    with whole(folder / ("fields.vti" if fields.sample.mesh is None else "fields.vtu")) as file:
        paraview.write_fine(file, fields)
    if fields.coarse_potential is not None:
        with whole(folder / "coarse.vtu") as file:
            paraview.write_coarse(file, fields)
