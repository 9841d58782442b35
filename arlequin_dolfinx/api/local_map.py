"""A conductivity that varies in space: the effective tensor of each window of an image."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints
from ..base.errors import InputError, SolveError
from ..base.files import MARK, clear, whole
from ..base.progress import Progress, silent
from ..case import Case, dump_case
from ..media.sample import Medium, Sample
from ..results.local_map import LocalMap
from ..results.tensors import method_name
from .job import Job, resolve

if TYPE_CHECKING:
    from mpi4py import MPI

_FILES = ("map.png", "map.npz")


@dataclass(frozen=True)
class _Tile:
    """The little that is kept of each window's result."""

    tensor: Floats
    uncertainty: Floats
    method: str
    converged: bool
    warnings: list[str]


def local_map(
    source: Any,
    *,
    window: int,
    step: int | None = None,
    phases: Mapping[Any, Any] | str | None = None,
    physics: str | None = None,
    pixel_size: Any = None,
    refine: int | None = None,
    method: str | None = None,
    contacts: Mapping[Any, Any] | None = None,
    orientation: Any = None,
    grey_map: Any = None,
    threads: int | None = None,
    settings: Mapping[str, object] | None = None,
    comm: "MPI.Intracomm | None" = None,
    out: str | PathLike[str] | None = None,
    progress: Progress = silent,
) -> LocalMap:
    """Homogenize each square or cube of `window` pixels, `step` apart (by default half a window).

    The other arguments are those of `homogenize`. Collective over `comm`, whose ranks share out
    the windows; the map is on every rank.
    """
    from ..base.ranks import agreed

    job = resolve(
        source,
        phases=phases,
        physics=physics,
        pixel_size=pixel_size,
        refine=refine,
        method=method,
        contacts=contacts,
        orientation=orientation,
        grey_map=grey_map,
        threads=threads,
        settings=settings,
        comm=comm,
    )
    comm = job.comm
    with agreed(comm):
        window = _count("window", window)
        step = max(window // 2, 1) if step is None else _count("step", step)
        sample = _only_sample(job.case, job.medium)
        corners = _corners(sample.labels.shape, window, step)
    with job.writing(out, _FILES) as folder:
        found = _mapped(job, sample, corners, window, step, progress)
        with agreed(comm):
            if folder is not None and comm.rank == 0:
                _write(folder, found, sample)
    return found


def _mapped(
    job: Job, sample: Sample, corners: Ints, window: int, step: int, progress: Progress
) -> LocalMap:
    from ..base.ranks import agreed

    comm = job.comm
    queue = corners.reshape(-1, sample.dimension)
    tiles: list[_Tile] = []
    # In rounds of one window for each rank, so that an error ends the work at once.
    for done in range(0, len(queue), comm.size):
        progress("windows", done, len(queue))
        mine = queue[done : done + comm.size][comm.rank : comm.rank + 1]
        with agreed(comm):
            solved = [_solve(job, sample, corner, window) for corner in mine]
        tiles += [tile for part in comm.allgather(solved) for tile in part]
    progress("windows", len(queue), len(queue))

    def gathered(name: str) -> NDArray[Any]:
        values = np.array([getattr(tile, name) for tile in tiles])
        return values.reshape(corners.shape[:-1] + values.shape[1:])

    pixel = np.divide(sample.extent, sample.labels.shape)
    return LocalMap(
        window=window,
        step=step,
        centres=(corners + window / 2) * pixel + (sample.origin or 0.0),
        tensor=gathered("tensor"),
        uncertainty=gathered("uncertainty"),
        method=gathered("method"),
        converged=gathered("converged"),
        warnings=[*job.medium.warnings, *_warnings(tiles)],
        case=dump_case(job.case),
    )


def _count(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name}: expected a whole number of pixels, 1 or more, not {value!r}")
    return int(value)


def _only_sample(case: Case, medium: Medium) -> Sample:
    if (case.ensemble.realizations or medium.count or 1) > 1:
        raise InputError("A map is of one sample: set ensemble.realizations to 1.")
    if case.medium.periodic or case.medium.known_fractions:
        raise InputError("medium.periodic and known_fractions do not hold for a map's windows.")
    sample = medium.draw(0)
    if sample.mesh is not None:
        raise InputError("A map needs pixels or voxels, and this medium is a mesh.")
    return sample


def _corners(shape: tuple[int, ...], window: int, step: int) -> Ints:
    """The lowest voxel [x, y(, z)] of each window, arranged as a picture: (*windows, d)."""
    if window > min(shape):
        size = " × ".join(map(str, shape))
        raise InputError(f"A window of {window} pixels does not fit in the picture of {size}.")
    starts = [np.arange(0, n - window + 1, step) for n in shape]
    starts[1] = shape[1] - window - starts[1]  # rows count down from the top
    return np.stack(np.meshgrid(*starts[::-1], indexing="ij")[::-1], axis=-1)


def _solve(job: Job, sample: Sample, corner: Ints, window: int) -> _Tile:
    from ..base.ranks import ALONE
    from ..study.driver import solve_case

    part = sample.cut(tuple(slice(start, start + window) for start in corner))
    try:
        result = solve_case(
            job.case,
            Medium(lambda _: part, feature_size=job.medium.feature_size),
            comm=ALONE,
            threads=job.threads,
        )
    except (InputError, SolveError) as error:
        row = sample.labels.shape[1] - window - corner[1]
        crop = ",".join(f"{start}:{start + window}" for start in (*corner[2:], row, corner[0]))
        raise type(error)(f"In the window [{crop}]: {error}") from error
    total = result.uncertainty.total
    return _Tile(
        tensor=result.tensor,
        uncertainty=np.full(result.tensor.shape, np.nan) if total is None else total,
        method=method_name(result.method, result.case),
        converged=result.converged,
        warnings=result.warnings,
    )


def _warnings(tiles: list[_Tile]) -> list[str]:
    """One of each kind, as most differ from window to window only in their numbers."""
    kinds: dict[str, list[str]] = {}
    for tile in tiles:
        for kind, text in {re.sub(r"\d[\d.e+-]*", "", w): w for w in tile.warnings}.items():
            kinds.setdefault(kind, []).append(text)
    return [
        f"In {len(texts)} of {len(tiles)} windows"
        f"{', for example' if len(set(texts)) > 1 else ''}: {texts[0]}"
        for texts in kinds.values()
    ]


def _write(folder: Path, found: LocalMap, sample: Sample) -> None:
    from ..results.drawing import save
    from ..results.plots import map_plot

    clear(folder, _FILES)
    arrays: dict[str, Any] = {"about": np.bytes_(MARK), **vars(found)}
    arrays |= {"warnings": np.array(found.warnings, dtype=str), "case": json.dumps(found.case)}
    with whole(folder / "map.npz") as file:
        np.savez(file, **arrays)
    save(lambda: map_plot(found, sample), folder / "map.png")
