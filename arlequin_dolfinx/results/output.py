"""What `--out` writes for one result."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.files import append, clear, whole
from .result import Result

if TYPE_CHECKING:
    from ..base.ranks import Comm

NAMES = ("summary.png", "fields.vti", "fields.vtu", "coarse.vtu", "result.json")


def write(folder: Path, result: Result, comm: "Comm", *, with_fields: bool = True) -> None:
    """Write the result's files in place of an earlier run's. Collective.

    `result.json` comes first, so that it survives if a picture or a field cannot be written.
    """
    from ..base.ranks import agreed

    with agreed(comm):
        if comm.rank == 0:
            clear(folder, NAMES)
            with whole(folder / "result.json") as file:
                file.write(f"{result.to_json()}\n".encode())
    from . import paraview
    from .slices import middle_cuts

    fields = result.fields
    cuts = None if fields is None else middle_cuts(fields, comm)
    with agreed(comm):
        if comm.rank == 0:
            from .pictures.drawing import save
            from .pictures.result import figure

            save(lambda: figure(result, cuts), folder / "summary.png")
    if fields is None or not with_fields:
        return
    name = "fields.vti" if fields.sample.mesh is None else "fields.vtu"
    _write_in_turn(folder / name, paraview.fine(fields, comm), comm)
    with agreed(comm):
        if comm.rank == 0 and fields.coarse_potential is not None:
            with whole(folder / "coarse.vtu") as file:
                file.writelines(paraview.coarse(fields))


def _write_in_turn(path: Path, own: list[bytes], comm: "Comm") -> None:
    """The ranks append their parts one at a time, which is safe on any shared file system."""
    from ..base.ranks import agreed

    with ExitStack() as stack:
        with agreed(comm):
            file = stack.enter_context(whole(path)) if comm.rank == 0 else None
        partial = Path(comm.bcast(file and str(Path(file.name).absolute())))
        for rank in range(comm.size):
            with agreed(comm):
                if rank == comm.rank:
                    append(partial, own)
        with agreed(comm):
            stack.close()
