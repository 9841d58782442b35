"""The fine-scale solution of a run, as plain arrays."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..media.sample import Sample
from ..physics.physics import Physics

SINGLE_PRECISION_FROM = 1_000_000  # cells


@dataclass(frozen=True)
class Fields:
    """The solution on the fine mesh of one sample, in the user's units.

    An ensemble gives the fields of its first realization. The arrays hold means over each cell.
    In their shapes, `cells` stands for (nx, ny[, nz]) with y upwards, or for the cells of
    `sample.mesh` in their order. A load is a unit mean gradient or, for a solid, a unit mean
    strain in Voigt's order. A gradient has n = d components, and a strain n = 3 or 6.

    The attributes from `fine_weight` to `coarse_potential` are None unless the method is a
    coupling. Their symbols are those of Section 2.1 of the paper.

    Attributes
    ----------
    sample : Sample
        The sample, with one label for each fine cell.
    side : str
        The formulation that gave the fields: "primal" or "dual".
    directions : ndarray, shape (loads, n)
        The unit vector of each load.
    potential : ndarray, shape (loads, *cells), or (loads, d, *cells) for a solid
        The potential u_ε or the displacement, in the unit of length.
    flux : ndarray, shape (loads, n, *cells)
        k ∇u_ε, with no minus sign, or the stress, in the unit of the moduli. For a flow it is the
        velocity, and the potential is minus the pressure, at a viscosity of 1.
    corrector : ndarray of shape (loads, n, *cells), or None for a flow
        The gradient of the corrector (Section 3.5 of the paper). For a solid it is the strain
        less its mean, with engineering shears. It has no unit.
    fine_weight : ndarray of shape (*cells), or None
        The weight α₂ of the fine model.
    multiplier : ndarray shaped as `potential`, or None
        The Lagrange multiplier ψ, which is 0 outside the overlap D_c.
    regions : ndarray of shape (3, 2, d), or None
        The lower and upper corners of three boxes: D_f, D_f ∪ D_c and the whole domain.
    coarse_lines : tuple of ndarray, or None
        The coordinates of the coarse grid's lines along each axis.
    coarse_potential : ndarray of shape (loads[, d], *nodes), or None
        The coarse solution ū at the nodes of that grid, with NaN inside D_f.
    physics : Physics or None
        The equation that was solved. None stands for conduction.
    """

    sample: Sample
    side: str
    directions: Floats
    potential: Floats
    flux: Floats
    corrector: Floats | None = None
    fine_weight: Floats | None = None
    multiplier: Floats | None = None
    regions: Floats | None = None
    coarse_lines: tuple[Floats, ...] | None = None
    coarse_potential: Floats | None = None
    physics: Physics | None = None


def stored_type(sample: Sample) -> type:
    """The precision of the fields: single for a large sample whose lengths and moduli fit it."""
    sizes = np.r_[sample.extent, sample.magnitudes()[sample.magnitudes() > 0]]
    is_large = math.prod(sample.fine_shape) >= SINGLE_PRECISION_FROM
    return np.float32 if is_large and abs(np.log10(sizes)).max() < 25 else np.float64
