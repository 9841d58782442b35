"""From whatever a caller has to a case and a medium."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.files import claim, locked
from ..base.progress import NEWS
from ..case import Case, load_case
from ..media import build_medium
from ..media.description import description
from ..media.sample import Medium
from ..methods.arlequin.fine_model import FineModel

if TYPE_CHECKING:
    from mpi4py import MPI


@dataclass(frozen=True)
class Job:
    case: Case
    medium: Medium
    comm: "MPI.Intracomm"
    threads: int  # that each rank may use

    @contextmanager
    def writing(
        self, out: str | PathLike[str] | None, names: Iterable[str]
    ) -> Iterator[Path | None]:
        """Collective. The folder, if any: checked for these files, and this run's alone."""
        from ..base.ranks import agreed

        folder = None if out is None else Path(out)
        with ExitStack() as stack:
            with agreed(self.comm):
                if folder is not None and self.comm.rank == 0:
                    claim(folder, names)
                    stack.enter_context(locked(folder))
            yield folder


def resolve(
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
) -> Job:
    """Read and check the input on every rank, before DOLFINx is loaded."""
    from ..base.ranks import agreed, require_all_ranks, start_petsc, threads_for_each_rank, world

    if comm is None:
        require_all_ranks()
        comm = world()
    is_array = not isinstance(orientation, str | PathLike | None)
    directions = orientation if is_array else None
    named = {
        "physics": physics,
        "medium.contacts": contacts,
        "medium.orientation": "array" if is_array else orientation,
        "medium.grey_map": grey_map,
        "medium.phases": phases,
        "medium.pixel_size": pixel_size,
        "mesh.refine": refine,
        "method": method,
        "medium.periodic": periodic,
        "medium.outside": outside,
        "medium.known_fractions": known_fractions,
        "accuracy": accuracy,
        "solver.threads": threads,
    }
    with agreed(comm):
        overrides = {**(settings or {}), **{k: v for k, v in named.items() if v is not None}}
        if isinstance(source, str | PathLike | Mapping):
            case = load_case(source, overrides)
            medium = build_medium(case, directions=directions)
        elif isinstance(source, FineModel):
            case = load_case({"medium": {"kind": "model"}}, overrides)
            medium = _grid_for_model(case)
        else:
            case = load_case({"medium": {"kind": "image"}}, overrides)
            medium = build_medium(case, source, directions)
        if comm.rank == 0 and NEWS.isEnabledFor(logging.INFO) and case.medium.kind != "model":
            NEWS.info("%s", description(case, medium))
    start_petsc(comm)
    return Job(case, medium, comm, threads_for_each_rank(comm, case.solver.threads))


def _grid_for_model(case: Case) -> Medium:
    """A nameless uniform medium, which only lends its grid."""
    sample = build_medium(case.with_values(medium={"kind": "uniform", "values": (1.0,)})).draw(0)
    sample = replace(sample, material=replace(sample.material, names=()))
    return Medium(lambda _: sample)
