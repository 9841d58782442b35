"""The fine-scale solution of a run, as plain arrays."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Floats
from ..media.sample import Sample
from ..physics.physics import Physics

if TYPE_CHECKING:
    from ..base.ranks import Comm

SINGLE_PRECISION_FROM = 1_000_000  # cells


@dataclass(frozen=True)
class Fields:
    """The fields of one sample (the first, in an ensemble), in the user's units.

    Every array holds cell means. Its first axis counts the loads, and `cells` below stands for
    (nx, ny[, nz]) fine cells, y upwards, or for the cells of `sample.mesh` in their order.
    Load l imposes the mean gradient `directions[l]`, a unit vector.

    For a solid, the loads are the unit strains of Voigt's order. `potential` is the displacement,
    (loads, d, *cells), `flux` the stress, and `corrector` the strain less its mean, with
    engineering shears. Those two have an entry for each load in place of d.
    """

    sample: Sample  # with `refine` = 1: one label for each fine cell
    side: str  # "primal" or "dual": the side that gave the fields
    directions: Floats  # (loads, d)
    potential: Floats  # u_ε: (loads, *cells)
    flux: Floats  # k ∇u_ε, with no minus sign: (loads, d, *cells)
    corrector: Floats  # ∇w, the paper's W̃: (loads, d, *cells)
    # The coupling alone has the following.
    fine_weight: Floats | None = None  # α₂: (*cells)
    multiplier: Floats | None = None  # ψ, 0 outside D_c: (loads, *cells)
    regions: Floats | None = None  # the boxes D_f, D_f ∪ D_c and the whole: (3, 2, d) corners
    coarse_lines: tuple[Floats, ...] | None = None  # the coarse grid lines along each axis
    coarse_potential: Floats | None = None  # ū at their crossings, NaN in D_f: (loads, *lines)

    physics: Physics | None = None


def stored_type(sample: Sample) -> type:
    """Single precision for a large sample, if it holds the sizes of the lengths and of k."""
    sizes = np.r_[sample.extent, sample.magnitudes()[sample.magnitudes() > 0]]
    is_large = math.prod(sample.fine_shape) >= SINGLE_PRECISION_FROM
    return np.float32 if is_large and abs(np.log10(sizes)).max() < 25 else np.float64


def own_layers(fields: Fields, comm: "Comm") -> range:
    """Collective. Where this rank's piece lies along the first axis of the cells."""
    counts = comm.allgather(fields.flux.shape[2])
    return range(sum(counts[: comm.rank]), sum(counts[: comm.rank + 1]))
