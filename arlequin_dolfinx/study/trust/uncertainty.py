"""How far to trust the tensor, in parts that each point to a remedy."""

from dataclasses import dataclass

import numpy as np
import scipy.special

from ...base.arrays import Floats
from ...media.sample import Medium
from ...results.result import Uncertainty
from ..sides.findings import Findings
from ..sides.mean import mean_of_sides

# The filtered tensor is the yardstick of the boundary's effect, and is itself not exact.
BOUNDARY_MARGIN = 1.25
# The sides bracket the voxels' tensor. A curved phase differs from its voxels by as much again.
STAIRCASE_MARGIN = 2.0


@dataclass(frozen=True)
class LocalResponse:
    """What the filters see of the sample's own tensor, whatever the method made of it."""

    tensor: Floats
    scatter: Floats  # its 95% half-width as an estimate for the infinite medium


def local_response(findings: Findings) -> LocalResponse | None:
    """None for a black box, whose flux is not known."""
    records = findings.records
    sides = [
        side.local(records[name])
        for name, side in findings.sides.items()
        if "local" in records[name]
    ]
    if not sides:
        return None
    (first, errors), (last, _) = sides[0], sides[-1]
    unit = np.abs(first).max() or 1.0
    deviation = unit * np.sqrt(np.mean((errors / unit) ** 2, axis=0))
    return LocalResponse(
        mean_of_sides(first, last), scipy.special.stdtrit(len(errors), 0.975) * deviation
    )


def uncertainty(
    findings: Findings, local: LocalResponse | None, medium: Medium, truncation: float
) -> Uncertainty:
    """The parts, and their root sum of squares.

    mesh      the distance to the farther side, plus the relative errors of the medium's
              sampling and of the Krylov steps' `truncation`
    size      the distance to the filtered tensor, plus that tensor's scatter; in an ensemble the
              scatter belongs to `sampling`
    """
    tensor, mesh, size = findings.tensors["tensor"], None, None
    if len(findings.sides) == 2:
        mesh = np.max([abs(findings.tensors[name] - tensor) for name in findings.sides], axis=0)
        mesh *= STAIRCASE_MARGIN if medium.staircase else 1
        # A tensor between the sides may differ off the diagonal by more than they do.
        roots = np.sqrt(mesh.diagonal() + (truncation + medium.error) * abs(tensor.diagonal()))
        mesh = np.maximum(mesh, np.outer(roots, roots))
    if local is not None:
        # Control variates move the tensor and not the filters, so compare the plain estimate.
        plain = [estimate.tensor for estimate in findings.estimates.values()]
        like = tensor if findings.sampling is None else mean_of_sides(plain[0], plain[-1])
        size = BOUNDARY_MARGIN * abs(like - local.tensor)
        if findings.sampling is None:
            size = size + local.scatter
    parts = [part for part in (mesh, size, findings.sampling) if part is not None]
    return Uncertainty(mesh, size, findings.sampling, np.hypot.reduce(parts) if parts else None)
