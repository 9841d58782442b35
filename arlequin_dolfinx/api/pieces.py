"""What a map and a size study share: many cubes of one sample, each solved on one rank."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..base.arrays import Ints
from ..base.errors import InputError, SolveError
from ..base.progress import Progress
from ..case import Case
from ..media.sample import Medium, Sample

if TYPE_CHECKING:
    from mpi4py import MPI


def only_sample(case: Case, medium: Medium, what: str) -> Sample:
    """Return the medium's one voxel sample, or refuse the case. `what` names the caller."""
    if (case.ensemble.realizations or medium.count or 1) > 1:
        raise InputError(f"{what} is of one sample: set ensemble.realizations to 1.")
    if case.medium.periodic or case.medium.known_fractions:
        raise InputError("medium.periodic and known_fractions do not hold for pieces of a sample.")
    sample = medium.realization(0)
    if sample.mesh is not None:
        raise InputError(f"{what} needs pixels or voxels, and this medium is a mesh.")
    return sample


def in_rounds[R](
    comm: "MPI.Intracomm",
    solve: Callable[[Sample], R],
    sample: Sample,
    cubes: Sequence[tuple[Ints, int]],
    what: str,
    progress: Progress,
) -> list[R]:
    """Solve cubes of a sample, and return all results on every rank. Collective.

    A cube is given by its lowest voxel and its edge length, and `what` is its name for the user.
    The ranks fetch one each and meet after solving it, so that an error ends the work at once.
    """
    from ..base.ranks import agreed

    found: list[R] = []
    for done in range(0, len(cubes), comm.size):
        progress(f"{what}s", done, len(cubes))
        # A rank without a cube must still send its voxels to the others. It asks for one voxel.
        is_idle = done + comm.rank >= len(cubes)
        corner, edge = (cubes[0][0], 1) if is_idle else cubes[done + comm.rank]
        part = sample.cut(tuple(slice(start, start + edge) for start in corner))
        with agreed(comm), _naming(what, sample, corner, edge):
            own = [] if is_idle else [solve(part)]
        found += [x for results in comm.allgather(own) for x in results]
    progress(f"{what}s", len(cubes), len(cubes))
    return found


@contextmanager
def _naming(what: str, sample: Sample, corner: Ints, edge: int) -> Iterator[None]:
    """Add the piece's ranges, in the form that `--crop` takes, to any error raised inside."""
    try:
        yield
    except (InputError, SolveError) as error:
        row = sample.labels.shape[1] - edge - corner[1]
        crop = ",".join(f"{start}:{start + edge}" for start in (*corner[2:], row, corner[0]))
        raise type(error)(f"In the {what} [{crop}]: {error}") from error
