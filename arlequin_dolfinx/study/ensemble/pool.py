"""Fits to means of the realizations' records. None touches a fine mesh."""

import numpy as np

from ...base.arrays import Floats
from ..planning.plan import Plan
from ..sides.findings import Records
from ..sides.mean import combine
from ..sides.side import Side


class Pool:
    def __init__(self, plan: Plan, sides: dict[str, Side], members: list[Records]) -> None:
        self._plan, self._sides, self._members = plan, sides, members
        self.mean = _mean(members)
        self.estimates = {name: side.estimate(self.mean[name]) for name, side in sides.items()}

    def influences(self) -> dict[str, Floats]:
        """How far each realization pulls each tensor, by the jackknife: (M, *tensor), of mean 0."""
        others = len(self._members) - 1
        weights = [1 + 1 / others, -1 / others]
        without = [self._refit(_sum([self.mean, member], weights)) for member in self._members]
        stacks = {name: np.array([tensors[name] for tensors in without]) for name in without[0]}
        return {name: others * (stack.mean(axis=0) - stack) for name, stack in stacks.items()}

    def running(self) -> list[dict[str, object]]:
        """The estimate, with no control variates, after a growing number of realizations."""
        counts = np.unique(np.geomspace(1, len(self._members), 12).round().astype(int)).tolist()
        return [
            {"realizations": n, "tensor": self._refit(_mean(self._members[:n]))["tensor"]}
            for n in counts
        ]

    def _refit(self, records: Records) -> dict[str, Floats]:
        found = {
            name: side.estimate(records[name], self.estimates[name].tensor).tensor
            for name, side in self._sides.items()
        }
        return combine(self._plan, found)


def _mean(members: list[Records]) -> Records:
    return _sum(members, [1 / len(members)] * len(members))


def _sum(members: list[Records], weights: list[float]) -> Records:
    def summed(part: str, name: str) -> Floats:
        with np.errstate(invalid="ignore"):  # The mean resistivity is infinite with pores.
            return np.tensordot(weights, [member[part][name] for member in members], 1)

    return {part: {name: summed(part, name) for name in own} for part, own in members[0].items()}
