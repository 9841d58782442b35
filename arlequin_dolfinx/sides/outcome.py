"""What the solves of a run yield, and the run on one sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..classical.bounds import wiener
from ..fields import Fields
from ..media.sample import Sample
from ..method import Estimate, Record
from ..progress import Progress
from .mean import combine
from .recovery import collect_fields
from .side import Side
from .workshop import Workshop

type Records = dict[str, Record]  # one for each side, and one for the "phases"


@dataclass(frozen=True)
class Outcome:
    sides: dict[str, Side]
    records: Records
    estimates: dict[str, Estimate]
    tensors: dict[str, Floats]  # "tensor", and each side's
    sampling: Floats | None = None
    ensemble: dict[str, Any] | None = None
    fields: Fields | None = None


def describe_phases(sample: Sample) -> Record:
    """What the bounds need. A continuous field's fractions are left out: it has one per voxel."""
    fractions = sample.fractions()
    return {
        "means": wiener(sample.conductivities, fractions, sample.dimension),
        "fractions": fractions if sample.names else np.zeros(0),
    }


def solve_sample(workshop: Workshop, progress: Progress, *, fields: bool) -> Outcome:
    """One sample, spread over all ranks. With `fields`, the first side leaves its own if it can."""
    sides, sample, found = workshop.sides(), workshop.sample, None
    records, estimates = {"phases": describe_phases(sample)}, {}
    fields = fields and workshop.case.correctors.coarse_size is None
    for done, (name, side) in enumerate(sides.items()):
        progress("sides", done, len(sides))
        records[name] = side.measure(sample)
        estimates[name] = side.estimate(records[name])
        if fields and done == 0 and not side.turned:
            found = collect_fields(workshop, name, side, records[name], estimates[name].tensor)
        # In 2D the dual reuses the primal's pattern and analysis. Otherwise memory comes first.
        if not sides.get("dual", side).turned:
            side.release()
    progress("sides", len(sides), len(sides))
    tensors = combine(workshop.case, {name: x.tensor for name, x in estimates.items()})
    return Outcome(sides, records, estimates, tensors, fields=found)
