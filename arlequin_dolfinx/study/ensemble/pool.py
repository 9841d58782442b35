"""Fits to means of the realizations' records. None touches a fine mesh."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ..formulations.formulation import Formulation
from ..formulations.mean import combine
from ..formulations.solution import Records
from ..planning.plan import Plan


class Pool:
    def __init__(
        self, plan: Plan, formulations: dict[str, Formulation], members: list[Records]
    ) -> None:
        self._plan, self._sides, self._members = plan, formulations, members
        self.mean = _mean(members)
        self._fitted = {
            name: formulation.estimate(self.mean[name])
            for name, formulation in formulations.items()
        }
        self._singles = self._fits_of_each()
        self.estimates = dict(self._fitted)
        if self._singles:
            dual = self._refit(self.mean, np.ones(len(members)))["dual"]
            self.estimates["dual"] = replace(self._fitted["dual"], tensor=dual)

    def influences(self) -> dict[str, Floats]:
        """How far each realization pulls each tensor, by the jackknife: (M, *tensor), of mean 0."""
        others = len(self._members) - 1
        weights = [1 + 1 / others, -1 / others]
        without = [
            self._refit(_sum([self.mean, member], weights), np.arange(others + 1) != i)
            for i, member in enumerate(self._members)
        ]
        stacks = {name: np.array([tensors[name] for tensors in without]) for name in without[0]}
        return {name: others * (stack.mean(axis=0) - stack) for name, stack in stacks.items()}

    def running(self) -> list[dict[str, object]]:
        """The estimate, with no control variates, after a growing number of realizations."""
        counts = np.unique(np.geomspace(1, len(self._members), 12).round().astype(int)).tolist()
        numbers = np.arange(len(self._members))
        fits = (self._refit(_mean(self._members[:n]), numbers < n) for n in counts)
        return [
            {"realizations": n, "tensor": x["tensor"]} for n, x in zip(counts, fits, strict=True)
        ]

    def _fits_of_each(self) -> dict[str, Floats]:
        """Each realization's own tensor, if the dual is Keller's, and otherwise nothing.

        The mean of that dual's records would give the mean of 1 / K, and the primal's that of K.

        The coupling of a built-in random model does without, since the two biases cancel there.
        """
        plan = self._plan
        is_left = plan.is_coupling and (plan.medium.law or plan.case.fit.unknown == "column")
        if is_left or not plan.formulations[-1].is_keller:
            return {}
        return {
            name: np.array([formulation.estimate(member[name]).tensor for member in self._members])
            for name, formulation in self._sides.items()
        }

    def _refit(self, records: Records, weights: Floats) -> dict[str, Floats]:
        """`records` are the members' mean under these weights."""
        found = {
            name: formulation.estimate(records[name], self._fitted[name].tensor).tensor
            for name, formulation in self._sides.items()
        }
        if self._singles:
            means = {name: np.average(x, 0, weights) for name, x in self._singles.items()}
            found["dual"] = means["dual"]
            if "primal" in found:  # The dual keeps the mean gap of the single realizations.
                ratio = np.trace(found["primal"]) / np.trace(means["primal"])
                found["dual"] = found["primal"] - ratio * (means["primal"] - means["dual"])
        return combine(self._plan, found)


def _mean(members: list[Records]) -> Records:
    return _sum(members, [1 / len(members)] * len(members))


def _sum(members: list[Records], weights: list[float]) -> Records:
    def summed(part: str, name: str) -> Floats:
        with np.errstate(invalid="ignore"):  # The mean resistivity is infinite with pores.
            return np.tensordot(weights, [member[part][name] for member in members], 1)

    return {part: {name: summed(part, name) for name in own} for part, own in members[0].items()}
