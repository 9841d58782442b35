"""How far to trust the tensor: in parts that each point to a remedy, within what is possible."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats
from ...base.tensors import correlations
from ...results.result import Interval, Uncertainty
from .extrapolation import Placement, along, gap
from .reading import Reading
from .trend import Trend

# The sides bracket the voxels' tensor. A curved phase differs from its voxels by as much again.
STAIRCASE_MARGIN = 2.0
SKEW_MARGIN = 2.5  # the share of the bracket that a correlation leaves open, for each unit of it


@dataclass(frozen=True)
class MeshEvidence:
    """What other meshes have shown."""

    placement: Placement | Trend | None = None
    change: Floats | None = None  # of the diagonal, since the medium was sampled half as finely

    @property
    def closing(self) -> float:
        """The ratio of the mesh error at h / 2 to that at h; 0 if it is not known."""
        return 0.0 if self.placement is None else self.placement.closing


def uncertainty(
    reading: Reading, evidence: MeshEvidence, truncation: float, wiener: Interval | None
) -> Uncertainty:
    """The parts, and their root sum of squares. `truncation` is the Krylov steps' relative error.

    What the size of a sample leaves open cannot pass Wiener's bounds.
    """
    solution, size = reading.solution, reading.size
    is_known = len(solution.formulations) == 2 or evidence.placement is not None
    mesh = _mesh(reading, evidence, truncation) if is_known else None
    computed = [part for part in (mesh, solution.sampling) if part is not None]
    if size is None:
        total = np.hypot.reduce(computed) if computed else None
        return Uncertainty(mesh, None, solution.sampling, total)
    others, reach = np.hypot.reduce([0 * size, *computed]), np.array(np.inf)
    if wiener is not None:
        low, high = _entries(wiener)
        reach = np.maximum(solution.tensors["tensor"] - low, high - solution.tensors["tensor"])
    size = np.fmin(size, reach)
    total = np.minimum(np.hypot(others, size), np.maximum(reach, others))
    return Uncertainty(mesh, size, solution.sampling, total)


def interval(reading: Reading, widths: Uncertainty, wiener: Interval | None) -> Interval | None:
    """The tensor ± total, cut at zero, and at each of Wiener's bounds that the tensor keeps."""
    if widths.total is None:
        return None
    tensor, medium = reading.solution.tensors["tensor"], reading.plan.medium
    lower, upper = tensor - widths.total, tensor + widths.total
    if wiener is not None:
        # The bounds are those of the cells and the draws at hand, which have their own errors.
        slack = medium.error * abs(tensor) + (0 if widths.sampling is None else widths.sampling)
        low, high = _entries(wiener)
        low, high, rounding = low - slack, high + slack, 1e-9 * abs(tensor)
        lower = np.where(low <= tensor + rounding, np.clip(low, lower, tensor), lower)
        upper = np.where(high >= tensor - rounding, np.clip(high, tensor, upper), upper)
    np.fill_diagonal(lower, lower.diagonal().clip(0))
    return Interval(lower, upper)


def _mesh(reading: Reading, evidence: MeshEvidence, truncation: float) -> Floats:
    tensors, medium, placement = reading.solution.tensors, reading.plan.medium, evidence.placement
    is_rough = medium.staircase and evidence.change is None
    if isinstance(placement, Trend):
        doubt = max(placement.doubt, STAIRCASE_MARGIN / 2 * is_rough)
        mesh = replace(placement, doubt=doubt).half_widths(tensors["tensor"])
    elif is_rough:
        mesh = STAIRCASE_MARGIN * _bracket(tensors)
    else:
        mesh = _bracket(tensors) if placement is None else _of_placed(tensors, placement)
    change = evidence.change if medium.staircase and evidence.change is not None else 0
    # A tensor between the sides may differ off the diagonal by more than they do.
    k = abs(tensors["tensor"].diagonal())
    roots = np.sqrt(mesh.diagonal() + change + (truncation + medium.error) * k)
    return np.maximum(mesh, np.outer(roots, roots))


def _bracket(tensors: dict[str, Floats]) -> Floats:
    return np.max([abs(tensors[name] - tensors["tensor"]) for name in ("primal", "dual")], axis=0)


def _of_placed(tensors: dict[str, Floats], placement: Placement) -> Floats:
    own, weights = along(placement.axes, tensors), abs(placement.axes)
    k, bracket = own["tensor"].diagonal(), _bracket(own).diagonal()
    placed = k * np.expm1(placement.error * abs(gap(own)))
    # Only the diagonal is placed, and each principal value of a slanted medium has its own place.
    skew = np.minimum(SKEW_MARGIN * abs(correlations(own["tensor"])), 1)
    mesh = skew * np.sqrt(np.outer(bracket, bracket))
    np.fill_diagonal(mesh, np.where(k > 0, np.minimum(placed, bracket), bracket))
    return weights @ mesh @ weights.T


def _entries(bounds: Interval) -> tuple[Floats, Floats]:
    """The least and the greatest value of each entry of a tensor between two others."""
    roots = np.sqrt(abs((bounds.upper - bounds.lower).diagonal()))
    middle, half = (bounds.lower + bounds.upper) / 2, np.outer(roots, roots) / 2
    eye = np.eye(len(roots), dtype=bool)
    return np.where(eye, bounds.lower, middle - half), np.where(eye, bounds.upper, middle + half)
