"""The scaled lengths of a case, in which the sample is centred and has a mean edge length of 4.

The coupling form C adds a gradient to a value, so this scaling is what makes the result
independent of the unit of length.
"""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats
from .settings import Case

SIDE = 4.0


def half_sides(extent: Sequence[float]) -> Floats:
    """Return half of each edge length of the sample, in the scaled unit."""
    return SIDE / 2 * np.array(extent) / np.mean(extent)


def overlap_width(case: Case) -> float:
    """Return the width of the overlap D_c, which is 0 for the interface coupling."""
    return 0.0 if case.method == "interface" else case.coupling.overlap_width


def sample_lines(case: Case) -> Floats:
    """Return the coordinates of the coarse grid lines in the sample, from −2 to 2."""
    edge = SIDE / 2 - overlap_width(case)
    ring = coarse_lines(edge, SIDE / 2, case)[1:]
    return np.concatenate([-ring[::-1], coarse_lines(-edge, edge, case), ring])


def coarse_lines(start: float, stop: float, case: Case) -> Floats:
    """Divide an interval evenly, into cells as close to the coarse size H as possible."""
    count = max(round((stop - start) / case.mesh.coarse_size), int(stop > start))
    return np.linspace(start, stop, count + 1)
