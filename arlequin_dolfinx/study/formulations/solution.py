"""What the solves of a run yield."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...media.sample import Sample
from ...methods.method import MethodResult, Record
from ...physics.physics import Physics
from ...results.fields import Fields
from .formulation import Scale

type Records = dict[str, Record]  # one for each formulation, and one for the "phases"


@dataclass(frozen=True)
class Solution:
    formulations: dict[str, Scale]
    records: Records
    estimates: dict[str, MethodResult]
    tensors: dict[str, Floats]  # "tensor", and each formulation's
    sampling: Floats | None = None
    ensemble: dict[str, Any] | None = None
    fields: Fields | None = None


def describe_phases(sample: Sample, physics: Physics, fractions: Floats) -> Record:
    """What the bounds need. A continuous field's fractions are left out: it has one per voxel."""
    return {
        "means": sample.material.means(fractions, physics.loads),
        "fractions": fractions if sample.names else np.zeros(0),
    }
