"""What `--out` writes for one result."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.files import append, clear, whole
from .result import Result

if TYPE_CHECKING:
    from ..base.ranks import Comm
    from .spooled import Spooled

NAMES = ("summary.png", "fields.vti", "fields.vtu", "coarse.vtu", "result.json")


def write(
    folder: Path,
    result: Result,
    comm: "Comm",
    *,
    spooled: "Spooled | None" = None,
    with_fields: bool = True,
) -> None:
    """Write the result's files in place of an earlier run's. Collective.

    The fields are the `spooled` ones, or else the result's own. `result.json` comes first, so that
    it survives if a picture or a field cannot be written.
    """
    from ..base.ranks import agreed

    with agreed(comm):
        if comm.rank == 0:
            clear(folder, NAMES)
            with whole(folder / "result.json") as file:
                file.write(f"{result.to_json()}\n".encode())
    from .spooled import SpooledFields, spool_fields
    from .stream import streamed

    if with_fields and result.fields is not None:
        spooled = spool_fields(*streamed(result.fields), folder, comm)
    with agreed(comm):
        if comm.rank == 0:
            from .pictures.drawing import save
            from .pictures.result import figure

            cuts = spooled.cuts if isinstance(spooled, SpooledFields) else None
            save(lambda: figure(result, cuts), folder / "summary.png")
    if isinstance(spooled, OSError):
        raise OSError(
            f"Cannot write the fields to {folder}: {spooled.strerror or spooled}. The result "
            "itself is there. --no-fields skips the fields."
        )
    if spooled is None:
        return
    with closing(spooled.fine) as fine:
        _write_in_turn(folder / fine.name, fine.content(comm), comm)
    with agreed(comm):
        if spooled.coarse is not None:
            with whole(folder / "coarse.vtu") as file:
                file.writelines(spooled.coarse)


def _write_in_turn(path: Path, own: Iterable[bytes], comm: "Comm") -> None:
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
