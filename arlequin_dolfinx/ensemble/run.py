"""An ensemble: the realizations spread over the ranks, their records averaged [condens]."""

from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..choice import COUPLINGS
from ..media.sample import Medium
from ..method import Estimate
from ..outcome import Outcome, Records, describe_phases
from ..parallel import Comm, agreed
from ..progress import Progress
from ..sides import Side, Workshop, combine, load_direction
from .control_variates import REALIZATIONS_PER_STATISTIC, ControlVariates
from .interval import regression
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
        mean = _weighted_sum(members, np.full(len(draws), 1 / len(draws)))
        estimates = {name: side.estimate(mean[name]) for name, side in sides.items()}
        statistics = _statistics(workshop, sides, medium, draws)
        influences = _influences(workshop, sides, members, mean, estimates)
        running = _running(workshop, sides, members, estimates)
    fit = regression(statistics)
    tensors = combine(
        case, {name: estimates[name].tensor + fit.mean(influences[name]) for name in sides}
    )
    summary = {
        "draws": draws,
        "reused": len(saved),
        "control_variates": statistics.shape[1] > 0,
        "running": running,
    }
    return Outcome(sides, mean, estimates, tensors, fit.half_width(influences["tensor"]), summary)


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
                mine[number] = {name: side.measure(sample) for name, side in sides.items()}
                mine[number]["phases"] = describe_phases(sample)
                if store is not None and workshop.log.failure is None:
                    store.save(number, sample, mine[number])
    progress("realizations", len(numbers), len(numbers))
    return {n: records for part in comm.allgather(mine) for n, records in part.items()}


def _weighted_sum(members: list[Records], weights: Floats | list[float]) -> Records:
    def summed(part: str, name: str) -> Floats:
        with np.errstate(invalid="ignore"):  # The mean resistivity is infinite with pores.
            return np.tensordot(weights, [member[part][name] for member in members], 1)

    return {part: {name: summed(part, name) for name in own} for part, own in members[0].items()}


def _refit(
    workshop: Workshop, sides: dict[str, Side], records: Records, near: dict[str, Estimate]
) -> dict[str, Floats]:
    found = {name: side.estimate(records[name], near[name].tensor) for name, side in sides.items()}
    return combine(workshop.case, {name: estimate.tensor for name, estimate in found.items()})


def _influences(
    workshop: Workshop,
    sides: dict[str, Side],
    members: list[Records],
    mean: Records,
    estimates: dict[str, Estimate],
) -> dict[str, Floats]:
    """How far each realization pulls each tensor, by the jackknife: (M, d, d), with mean zero."""
    others = len(members) - 1
    without = [
        _refit(
            workshop, sides, _weighted_sum([mean, member], [1 + 1 / others, -1 / others]), estimates
        )
        for member in members
    ]
    stacks = {name: np.array([tensors[name] for tensors in without]) for name in without[0]}
    return {name: others * (stack.mean(axis=0) - stack) for name, stack in stacks.items()}


def _running(
    workshop: Workshop,
    sides: dict[str, Side],
    members: list[Records],
    estimates: dict[str, Estimate],
) -> list[dict[str, object]]:
    """The estimate, with no control variates, after a growing number of realizations."""
    counts = np.unique(np.geomspace(1, len(members), 12).round().astype(int)).tolist()
    means = ((n, _weighted_sum(members[:n], [1 / n] * n)) for n in counts)
    return [
        {"realizations": n, "tensor": _refit(workshop, sides, mean, estimates)["tensor"]}
        for n, mean in means
    ]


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
        axes = [int(np.abs(load_direction(case, d)).argmax())] * d
    sensitivity = (workshop.side() if side.turned else side).method.sensitivity()
    variates = ControlVariates(medium.law, workshop.sample, sensitivity, axes)
    return np.array([variates.of(medium.draw(number))[:kinds] for number in draws])
