"""An ensemble: the realizations spread over the ranks, their records averaged [condens]."""

from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..fit.unknowns import main_axis
from ..media.sample import Medium
from ..media.statistics import has_pores
from ..parallel import Comm, agreed
from ..plan.limits import COUPLINGS
from ..progress import Progress
from ..sides.mean import combine, load_direction
from ..sides.outcome import Outcome, Records, describe_phases
from ..sides.side import Side
from ..sides.workshop import Workshop
from .control_variates import REALIZATIONS_PER_STATISTIC, ControlVariates
from .interval import regression
from .pool import Pool
from .selection import select
from .store import Store


def solve_ensemble(
    workshop: Workshop, medium: Medium, comm: Comm, progress: Progress, folder: Path | None
) -> Outcome:
    """`workshop` is on this rank alone: each rank solves whole realizations."""
    case = workshop.case
    draws = select(case.ensemble, medium, comm)
    store = None if folder is None else Store(folder / "realizations")
    with agreed(comm):
        sides = workshop.sides()
        if store is not None and comm.rank == 0:
            store.claim(case)
    saved = _load(store, medium, draws, comm)
    done = saved | _measure(
        workshop, sides, medium, store, sorted({*draws} - {*saved}), comm, progress
    )
    members = [done[number] for number in draws]

    with agreed(comm):
        pool = Pool(case, sides, members)
        statistics = _statistics(workshop, sides, medium, draws)
        influences = pool.influences()
        running = pool.running()
    fit = regression(statistics)
    tensors = combine(
        case, {name: pool.estimates[name].tensor + fit.mean(influences[name]) for name in sides}
    )
    summary = {
        "draws": draws,
        "reused": len(saved),
        "control_variates": statistics.shape[1] > 0,
        "running": running,
    }
    return Outcome(
        sides, pool.mean, pool.estimates, tensors, fit.half_width(influences["tensor"]), summary
    )


def _load(store: Store | None, medium: Medium, draws: list[int], comm: Comm) -> dict[int, Records]:
    """All that is saved is checked before anything is added to it."""
    with agreed(comm):
        mine = draws[comm.rank :: comm.size]
        found = {n: store.load(n, medium.draw(n)) for n in mine if store and store.has(n)}
    return {n: records for part in comm.allgather(found) for n, records in part.items()}


def _measure(
    workshop: Workshop,
    sides: dict[str, Side],
    medium: Medium,
    store: Store | None,
    numbers: list[int],
    comm: Comm,
    progress: Progress,
) -> dict[int, Records]:
    """In rounds of one realization for each rank, so that an error stops them all at once."""
    mine = {}
    for first in range(0, len(numbers), comm.size):
        progress("realizations", first, len(numbers))
        with agreed(comm):
            for number in numbers[first + comm.rank : first + comm.rank + 1]:
                sample = medium.draw(number)
                if has_pores(sample) and not has_pores(workshop.sample):
                    raise InputError(
                        f"Realization {number} has k = 0, and the first, by which the method is "
                        "chosen, has not. Give them as labels, with one table of phases."
                    )
                mine[number] = {name: side.measure(sample) for name, side in sides.items()}
                mine[number]["phases"] = describe_phases(sample)
                if store is not None and workshop.log.failure is None:
                    store.save(number, sample, mine[number])
    progress("realizations", len(numbers), len(numbers))
    return {n: records for part in comm.allgather(mine) for n, records in part.items()}


def _statistics(
    workshop: Workshop, sides: dict[str, Side], medium: Medium, draws: list[int]
) -> Floats:
    """The control variates of each draw: (M, statistics, d, d)."""
    case, d = workshop.case, workshop.sample.dimension
    kinds = min(len(draws) // REALIZATIONS_PER_STATISTIC, 2)
    if not (case.ensemble.control_variates and medium.law and kinds):
        return np.zeros((len(draws), 0, d, d))
    axes, side = list(range(d)), next(iter(sides.values()))
    if case.method in COUPLINGS and case.fit.unknown != "tensor":
        axes = [main_axis(load_direction(case, d))] * d
    sensitivity = (workshop.side() if side.turned else side).method.sensitivity()
    variates = ControlVariates(medium.law, workshop.sample, sensitivity, axes)
    return np.array([variates.of(medium.draw(number))[:kinds] for number in draws])
