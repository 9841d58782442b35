"""The three nested regions, their coarse grid lines, and the weight α₂."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...base.arrays import Floats, Mask
from ...base.errors import InputError
from ...case.lengths import SIDE, coarse_lines, half_sides, overlap_width, sample_lines
from ...case.settings import Case

# α₂ as a function of the depth t into D_c, which is 0 next to D and 1 in D_f.
WEIGHTS: dict[str, Callable[[Floats], Floats]] = {
    "constant": lambda t: np.where(t < 1, 0.5, 1.0),
    "linear": lambda t: t,
    "smooth": lambda t: t * t * (3 - 2 * t),
}


@dataclass(frozen=True)
class Regions:
    """D_f is the box `inner`, D_c the rest of the sample, D what lies outside it.

    The interface coupling has no D_c: `inner` is the whole sample.
    """

    half: Floats  # (d,)
    inner: Floats  # (2, d): the lower and upper corners
    lines: tuple[Floats, ...]  # of the coarse grid along each axis, from one end of D to the other
    weights: str

    @property
    def has_overlap(self) -> bool:
        return bool((self.inner[1] < self.half).any())

    def in_sample(self, x: Sequence[Floats]) -> Mask:
        """Test which points are in the sample. Their coordinates broadcast together."""
        inside = (abs(xi) <= half * (1 + 1e-12) for xi, half in zip(x, self.half, strict=True))
        return reduce(np.logical_and, inside)

    def in_overlap(self, x: Sequence[Floats]) -> Mask:
        return self.in_sample(x) & (self._depth(x) < 1)

    def fine_weight(self, x: Sequence[Floats]) -> Floats:
        """Evaluate α₂ = 1 − α₁: equation (3) of the paper, or a variant of its section 4.1."""
        return WEIGHTS[self.weights](self._depth(x)) * self.in_sample(x)

    def _depth(self, x: Sequence[Floats]) -> Floats:
        if not self.has_overlap:
            return np.ones(np.broadcast_shapes(*(xi.shape for xi in x)))
        ramps = (
            np.interp(xi, [-half, low, high, half], [0, 1, 1, 0])
            for xi, half, low, high in zip(x, self.half, *self.inner, strict=True)
        )
        return reduce(np.minimum, ramps)


def lay_out(case: Case, extent: Sequence[float], cells: Sequence[int] | None) -> Regions:
    """Place the regions on a sample with these counts of fine `cells`, or None for a mesh.

    Coarse lines move to the nearest fine line, so that the meshes nest with no resampling.
    """
    half = half_sides(extent)
    lines, skipped = sample_lines(case), len(coarse_lines(0, overlap_width(case), case)) - 1
    outer = coarse_lines(SIDE / 2, SIDE / 2 + case.coupling.outer_width, case)[1:]
    axes, inner = [], []
    for axis, scale in enumerate(half / (SIDE / 2)):
        own = lines
        if cells is not None:
            own = _snap(lines, cells[axis])
        if len(np.unique(own)) < len(own):
            raise InputError(
                f"The sample has too few fine cells along {'xyz'[axis]} for a coupling with "
                f"{len(own) - 1} coarse cells across it. Raise mesh.refine or mesh.coarse_size, "
                "or use a classical method."
            )
        axes.append(scale * np.concatenate([-outer[::-1], own, outer]))
        inner.append(scale * own[[skipped, -1 - skipped]])
    return Regions(half, np.transpose(inner), tuple(axes), case.coupling.weights)


def _snap(lines: Floats, cells: int) -> Floats:
    # Counted from the nearer end, so that a mirrored picture gets the mirrored lines.
    steps = np.round((SIDE / 2 - abs(lines)) * cells / SIDE + 1e-9)
    # With an odd count of cells, no fine line is in the middle. The middle coarse line stays there
    # all the same, to keep the symmetry. The meshes then fail to nest in one layer of cells, which
    # does not affect the patch test.
    return np.sign(np.round(lines, 12)) * (SIDE / 2 - steps * SIDE / cells)
