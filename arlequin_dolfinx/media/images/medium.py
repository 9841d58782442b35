"""Pictures as the samples of a medium."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...case import Case
from ..sample import Medium, Sample
from .greys import Greys
from .segmented import Segmented
from .source import extent_of, of_one_size, pictures


def image(case: Case, data: object = None, directions: object = None) -> Medium:
    """Every picture is checked here, but only one is kept in memory."""
    if case.mesh.fine_size is not None:
        raise InputError("mesh.fine_size does not apply to an image: use mesh.refine or --refine")
    if (case.medium.orientation == "array") != (directions is not None):
        raise InputError(
            "the directions were an array from Python, which a case does not hold: pass it again "
            "as `orientation`"
        )
    if isinstance(case.medium.orientation, Path):
        directions = case.medium.orientation
    source = of_one_size(pictures(case, data, directions))
    first = source.get(0)
    extent = extent_of(first)
    origin = first.corner and tuple(np.multiply(first.corner, first.pixel_size or 1).tolist())
    reader = Greys(case, source) if case.medium.is_field else Segmented(case, source)
    medium = Medium(
        lambda m: Sample(reader.material(m), extent, case.mesh.refine, origin=origin),
        source.count,
        warnings=tuple(dict.fromkeys(reader.notes)),
        unit=first.unit,
        size_origin=first.size_origin or "not stated",
    )
    if isinstance(reader, Segmented):
        medium = replace(medium, specimen=reader.specimen, aliases=reader.aliases)
    if source.count != 1:
        return medium
    sample = medium.realization(0)  # so that the picture can be let go
    return replace(medium, realization=lambda m: sample)
