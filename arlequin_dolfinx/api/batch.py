"""`batch`: many samples, each on one rank.

With a folder, each sample has one of its own in it. Beside its result there, `sample.json` has the
`schema` 1, the `digest` of the settings and the sample, and that result's `timings`, by which a
later run knows it.
"""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Unpack

from ..base.errors import InputError, SolveError
from ..base.files import MARK, clear, whole
from ..base.progress import Progress, of_solves
from ..case import dump_case
from ..results.batch import Batch
from ..results.output import NAMES
from ..results.result import SCHEMA, Result
from .homogenize import solve
from .job import Job, files_of, output, ranks_of, resolve
from .options import Options, with_options
from .remarks import remarks

STAMP = "sample.json"


@with_options()
def batch(
    sources: Iterable[Any] | Mapping[str, Any],
    *,
    write_fields: bool = True,
    **options: Unpack[Options],
) -> Batch:
    """Homogenize each source as a sample of its own. The ranks share them out.

    A sample that fails has an `error` in its row, and the others go on. With `out`, a later call
    solves only those that are missing there, or have changed.

    Args:
        sources: A list of what `homogenize` takes, or a dict of those by name.
        write_fields: Whether `out` gets each sample's fields too, for ParaView.
    """
    from ..base.ranks import start_petsc, threads_for_each_rank

    comm, named = ranks_of(options), _named(sources)
    start_petsc(comm)
    threads, rows = threads_for_each_rank(comm, None), {}
    with output(comm, options, files_of("batch"), [x for _, x in named]) as to:
        folders = [to.folder and to.folder / x for x in _folder_names([name for name, _ in named])]
        for i in range(comm.rank, len(named), comm.size):
            to.progress("samples", i - comm.rank, len(named))
            own: Options = {**options, "out": folders[i], "csv": None}
            rows[i] = _row(
                *named[i], own, threads, of_solves(to.progress), write_fields=write_fields
            )
        rows = {i: row for part in comm.allgather(rows) for i, row in part.items()}
        to.progress("samples", len(named), len(named))
        ordered = [rows[i][0] for i in range(len(named))]
        found = Batch(
            rows=ordered,
            status=max(status for _, status in rows.values()),
            warnings=remarks({x["path"]: x["result"].warnings for x in ordered if x["result"]}),
        )
        to.write(found, "batch")
    return found


def _named(sources: Iterable[Any] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    if isinstance(sources, str | PathLike):
        sources = [sources]
    if isinstance(sources, Mapping):
        named = [(str(name), x) for name, x in sources.items()]
    else:
        named = [
            (fspath(x) if isinstance(x, str | PathLike) else f"sample {i}", x)
            for i, x in enumerate(sources)
        ]
    if not named:
        raise InputError("A batch needs one sample at least.")
    return named


def _folder_names(names: list[str]) -> list[str]:
    """As their files are named, where that tells them apart."""
    stems = [re.sub(r"[^\w-]+", "_", Path(x).stem)[:80] or "sample" for x in names]
    counts, seen, found = Counter(x.casefold() for x in stems), Counter[str](), []
    for name, stem in zip(names, stems, strict=True):
        seen[name] += 1
        mark = hashlib.sha256(f"{name!r} {seen[name]}".encode()).hexdigest()[:8]
        found.append(stem if counts[stem.casefold()] == 1 else f"{stem}-{mark}")
    return found


def _row(
    name: str,
    source: Any,
    options: Options,
    threads: int,
    progress: Progress,
    *,
    write_fields: bool,
) -> tuple[dict[str, Any], int]:
    """With its exit status."""
    from ..base.ranks import ALONE, world

    row = {"path": name, "result": None, "error": None, "reused": False}
    options = {**options, "comm": ALONE, "progress": progress}
    try:
        job = resolve(source, **options)
        if world().size > 1:
            job = replace(job, threads=min(job.threads, threads))
        with output(ALONE, options, (*NAMES, STAMP), ()) as to:
            digest = _digest(job, write_fields) if to.folder and not callable(source) else None
            if to.folder and (stored := _stored(to.folder, digest)):
                return row | {"result": stored, "reused": True}, 0
            if to.folder:
                clear(to.folder, [STAMP])
            result = solve(job, to, write_fields=write_fields)
            if to.folder and result.converged:
                with whole(to.folder / STAMP) as file:
                    file.write(
                        json.dumps(
                            {
                                "schema": SCHEMA,
                                "about": MARK,
                                "digest": digest,
                                "timings": result.timings,
                            }
                        ).encode()
                    )
    except Exception as error:  # Whatever it is, it is this sample's alone.
        is_ours = isinstance(error, InputError | SolveError | OSError)
        message = str(error) if is_ours else f"{type(error).__name__}: {error}"
        return row | {"error": message}, 2 if isinstance(error, InputError) else 1
    return row | {"result": result}, int(not result.converged)


def _digest(job: Job, write_fields: bool) -> str:
    case, medium = dump_case(job.case.with_values(solver={"threads": None})), job.medium
    case["medium"].pop("path", None)
    around = None if medium.specimen is None else medium.specimen.tolist()
    digest = hashlib.sha256(json.dumps([case, around, write_fields]).encode())
    for sample in map(medium.realization, range(medium.count or 1)):
        digest.update(repr((sample.digest(), sample.extent, sample.names)).encode())
        if sample.mesh is not None:
            digest.update(sample.mesh.points.tobytes() + sample.mesh.cells.tobytes())
    return digest.hexdigest()


def _stored(folder: Path, digest: str | None) -> Result | None:
    with suppress(OSError, ValueError, KeyError):
        stamp = json.loads((folder / STAMP).read_bytes())
        if digest and (stamp["schema"], stamp["digest"]) == (SCHEMA, digest):
            result = Result.load(folder / "result.json")
            # Another run may have written a result of its own there since.
            return result if stamp["timings"] == result.timings else None
    return None
