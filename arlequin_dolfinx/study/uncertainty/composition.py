"""How much of each phase an average has seen, and how K changes with that. It needs no solve.

The composition is the mean of the `Property.polarizability` ξ. For two phases it tells as much as
their fractions.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...base.arrays import Floats
from ...base.tensors import quotient, stretched
from ...media.sample import Sample
from ...methods.filters import FILTERS_PER_AXIS, filters
from ...properties.property import Property
from .. import constants
from ..formulations.mean import Tensors
from ..planning.plan import Plan
from .filtered import Filtered


def under_filters(sample: Sample, table: Floats) -> tuple[Floats, Floats]:
    """The filtered mean of a table (phases, columns), and replicates of its error."""
    basis = partial(filters, count=FILTERS_PER_AXIS[sample.dimension])
    ones = sample.means(None, basis).reshape(-1, 1)
    sums = np.column_stack([sample.means(x, basis).ravel() for x in table.T])
    mean = sums[0] / ones[0]
    return mean, (sums - mean * ones)[1:] / ones[0]


@dataclass(frozen=True)
class Composition:
    """Each array ends in an axis with an entry for each load, or with one for all."""

    quantity: Property
    sample: Sample
    tensor: Floats  # K, against which the phases are polarized

    @cached_property
    def polarizability(self) -> Floats:
        """ξ: (phases, loads)."""
        return self.quantity.polarizability(self.sample, self.tensor)

    @cached_property
    def filtered(self) -> tuple[Floats, Floats]:
        """The mean of ξ under the filter, and replicates of its error."""
        return under_filters(self.sample, self.polarizability)

    @cached_property
    def slope(self) -> Floats:
        """∂ log K / ∂ξ, as the property guesses it."""
        slope = self.quantity.slope(self.sample, self.polarizability)
        return np.minimum(slope, constants.STEEPEST_SLOPE)

    @property
    def spread(self) -> Floats:
        """The standard deviation of ξ from point to point, under the filter."""
        squares = under_filters(self.sample, self.polarizability**2)[0]
        return np.sqrt((squares - self.filtered[0] ** 2).clip(0))

    def of(self, fractions: Floats) -> Floats:
        return fractions @ self.polarizability

    def seen_by(self, plan: Plan) -> Floats:
        """Under the weight that the plan's method gives to each point."""
        if not plan.is_coupling:
            is_filtered = plan.case.classical.filter
            return self.filtered[0] if is_filtered else self.of(self.sample.fractions())

        def weight(t: Floats) -> Floats:
            return np.minimum(1, 2 * (1 - abs(t[None])) / plan.case.coupling.overlap_width)

        sums = [self.sample.means(x, weight).item() for x in self.polarizability.T]
        return np.array(sums) / self.sample.means(None, weight).item()


@dataclass(frozen=True)
class Regression:
    """Of log K on the composition, over the replicates, with the property's slope as the prior.

    It moves a tensor to the best fractions there are: those that the user knows, or else those of
    the whole specimen or sample.
    """

    composition: Composition
    slope: Floats
    error: Floats  # its 95% half-width

    @classmethod
    def of(cls, composition: Composition, filtered: Filtered) -> "Regression":
        x, y, prior = composition.filtered[1], filtered.relative, composition.slope
        squares = (x**2).sum(axis=0)
        plain = (x * y).sum(axis=0) / (squares + 1e-300)
        noise = ((y - plain * x) ** 2).sum(axis=0) / (len(y) - 1) + constants.NEGLIGIBLE**2
        precision = squares / noise + (constants.SLOPE_ERROR * prior) ** -2
        slope = prior + (plain - prior) * squares / noise / precision
        return cls(composition, slope, filtered.student / np.sqrt(precision))

    def to_material(self, plan: Plan, tensors: Tensors, share: float = 1) -> tuple[Tensors, Floats]:
        """The tensors of the plan's method, moved by a share of the way, and the error of that."""
        distance = share * (self._wanted(plan) - self.composition.seen_by(plan))
        moved = self._moved(tensors, distance)
        return moved, _scaling(moved["tensor"], (self.error * distance)[None])

    def filtered_for_material(self, plan: Plan, filtered: Filtered, share: float = 1) -> Filtered:
        """Moved likewise. Known fractions also narrow its error."""
        known, (seen, replicates) = plan.medium.known, self.composition.filtered
        moved = self._moved(filtered.tensors, share * (self._wanted(plan) - seen))
        if known is None:
            return filtered.at(moved)
        xi, free = self.composition.polarizability, np.isnan(known) * plan.sample.fractions()
        among_free = (xi - free @ xi / (free.sum() or 1)) * (free > 0)[:, None]
        settled = self.slope * (replicates - under_filters(plan.sample, among_free)[1])
        rest, count = filtered.replicates - _scaling(filtered.tensor, settled), len(settled)
        narrowed = Filtered(filtered.tensors, rest * np.sqrt(count / (count - 1)))
        return narrowed.at(moved)

    def explained(self, filtered: Filtered) -> float:
        """The share of the filtered tensor's variance that its composition accounts for."""
        rest = filtered.relative - self.slope * self.composition.filtered[1]
        return float(1 - min(quotient(np.sum(rest**2), np.sum(filtered.relative**2), 1).item(), 1))

    def _wanted(self, plan: Plan) -> Floats:
        return self.composition.of(plan.medium.fractions(plan.sample))

    def _moved(self, tensors: Tensors, distance: Floats) -> Tensors:
        """A long move is linear in K upwards and in 1 / K downwards, as Wiener's bounds are."""
        factors = np.exp(np.arcsinh(self.slope * distance))
        return {name: stretched(x, factors) for name, x in tensors.items()}


def _scaling(tensor: Floats, relative: Floats) -> Floats:
    """The changes of a tensor whose diagonal changes by these small shares: (changes, loads)."""
    return tensor * (relative[:, None] + relative[:, :, None]) / 2
