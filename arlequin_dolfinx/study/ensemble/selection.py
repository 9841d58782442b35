"""Which realizations of a medium make up the ensemble."""

import numpy as np

from ...base.ranks import Comm, agreed, share
from ...case.settings import EnsembleSettings
from ...media.sample import Medium


def select(settings: EnsembleSettings, medium: Medium, comm: Comm) -> list[int]:
    """The first M, or the M whose mean is closest to E[k] (section 3.4 of the paper)."""
    count = settings.realizations or 1
    if settings.selection != "sqs":
        return list(range(count))
    assert medium.law is not None
    with agreed(comm):
        samples = (medium.realization(number) for number in share(comm, settings.candidates))
        means = [sample.fractions() @ sample.magnitudes() for sample in samples]
    # Rounded, so that ties go to the earlier one, and not to one formulation of the mean.
    errors = np.round(abs(np.concatenate(comm.allgather(means)) / medium.law.mean - 1), 12)
    return sorted(np.argsort(errors, kind="stable")[:count].tolist())
