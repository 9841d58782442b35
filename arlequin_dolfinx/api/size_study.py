"""`size_study`: is the sample large enough?"""

from typing import Any, Unpack

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..case import dump_case
from ..media.sample import Sample
from ..results.size import HALF_WIDTH, SizeStudy
from .job import files_of, output, resolve
from .options import Options, with_options
from .pieces import in_rounds, naming, only_sample

DIVISIONS = (1, 2, 3, 4, 6, 8, 12, 16)  # of the sample's shortest side
SMALLEST = 8  # voxels along a block
MOST_BLOCKS = 64  # of each side
ENOUGH = 40  # degrees of freedom: the largest blocks that have so many give the scatter
ROUGH = 0.3  # a relative deviation at which it does not yet fall as the root of the volume


@with_options(without=["periodic", "known_fractions", "accuracy"])
def size_study(source: Any, **options: Unpack[Options]) -> SizeStudy:
    """K and its scatter over ever larger blocks of an image, and the side that a sample needs.

    The blocks are solved between plates, unless a method is named. The ranks share them out.

    Args:
        source: As for `homogenize`.
    """
    from ..base.ranks import ALONE, agreed

    job = resolve(source, **options)
    case = job.case.with_values(
        method=job.case.method.replace("auto", "mixed"), picked=None, ensemble={"realizations": 1}
    )
    with agreed(job.comm):
        sample = only_sample(job.case, job.medium, "A study of size")
        corners = _corners(sample)
    from ..study.driver import plain_tensor

    def solve(block: tuple[int, Ints]) -> Floats:
        side, corner = block
        with naming("block", sample, corner, side):
            part = sample.cut(tuple(slice(x, x + side) for x in corner))
            return plain_tensor(case, part, ALONE, job.threads).diagonal()

    with output(job.comm, options, files_of("size"), job.inputs) as to:
        queue = [(side, corner) for side, own in corners.items() for corner in own]
        counts = [len(own) for own in corners.values()]
        values = np.split(
            np.array(in_rounds(job.comm, solve, queue, "blocks", to.progress)),
            np.cumsum(counts)[:-1],
        )
        mean = np.array([x.mean(axis=0) for x in values])
        deviation = np.array(
            [x.std(axis=0, ddof=1) if len(x) > 1 else np.nan * x[0] for x in values]
        )
        needed, warnings = _needed(
            np.array([*corners]), np.array(counts), mean, deviation, sample.dimension
        )
        found = SizeStudy(
            sides=[*corners],
            blocks=counts,
            mean=mean,
            deviation=deviation,
            needed=needed,
            dimension=sample.dimension,
            method=case.method,
            warnings=[*job.medium.warnings, *warnings],
            case=dump_case(case),
        )
        to.write(found, "size")
    return found


def _corners(sample: Sample) -> dict[int, Ints]:
    """For each side, rising, the lowest voxels of blocks that do not overlap."""
    shape, found = sample.labels.shape, {}
    if min(shape) < 2 * SMALLEST:
        raise InputError(f"A study of size needs {2 * SMALLEST} voxels along each side at least.")
    for side in sorted({min(shape) // n for n in DIVISIONS if min(shape) // n >= SMALLEST}):
        starts = [np.linspace(0, n - side, n // side).astype(int) for n in shape]
        every = np.stack(np.meshgrid(*starts, indexing="ij"), axis=-1).reshape(-1, len(shape))
        found[side] = np.random.default_rng(0).permutation(every)[:MOST_BLOCKS]
    return found


def _needed(
    sides: Ints, counts: Ints, mean: Floats, deviation: Floats, d: int
) -> tuple[dict[str, int | None], list[str]]:
    """Beyond the size of the features, the variance falls as the volume grows."""
    freedom = counts - 1
    used = (np.cumsum(freedom[::-1])[::-1] - freedom < ENOUGH) & (freedom > 0)
    conducts = (mean[used] > 0).all(axis=0)
    if not conducts.any():
        return dict.fromkeys(("5%", "1%")), ["Nothing spans the blocks, so K has no scatter."]
    relative = deviation[used][:, conducts] / mean[used][:, conducts]
    variances = np.average(relative**2 * sides[used, None] ** float(d), 0, freedom[used])
    needed: dict[str, int | None] = {}
    for percent in (5, 1):
        side = (HALF_WIDTH**2 * variances.max() / (percent / 100) ** 2) ** (1 / d)
        needed[f"{percent}%"] = int(float(f"{max(side, sides[0]):.3g}") + 0.5)
    warnings = []
    if relative[-1].max() > ROUGH or freedom[used].sum() < ENOUGH / 2:
        warnings.append(
            "Even the larger blocks differ widely, or are few, so the sides that are needed are "
            "rough guesses. The sample may be small beside its features, or not uniform."
        )
    return needed, warnings
