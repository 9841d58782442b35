"""What a file states about its sample, besides the labels. Every reader returns this record.

The rule is that a stated fact is used, or else a warning names it. For a picture,
`images.stored.picture_of` sees to that.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ..base.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Stated:
    """No field has a default, so that a reader must account for each. None is for "not stated"."""

    # Of a picture: a letter for each axis of the stored array, from the slowest to the fastest.
    # x, y and z rise with the index, and r is y in rows from the top down. s is the colours, c is
    # other channels, t is time, and ? has no name. None is for [(page,) row, column].
    axes: str | None
    # Of a picture: the voxel's edge lengths along x, y and perhaps z. 0 is for a missing one.
    spacing: tuple[float, ...] | None
    # Of those lengths, or of a mesh's coordinates. The last one holds for the remaining axes.
    units: tuple[str, ...] | None
    # Of a picture: the direction in space of its x, y and perhaps z, as rows of any length.
    directions: Floats | None
    # By the name of a label: the 3 × 3 rotation whose columns are its crystal's axes in the sample.
    rotations: Mapping[str, Floats] | None
    # A warning for each further fact that the file states, and that the reader does not apply.
    # One that names --pixel-size is dropped if the user gives that.
    unused: tuple[str, ...]


# For an array from Python, and a format that holds only values.
NOTHING = Stated(axes=None, spacing=None, units=None, directions=None, rotations=None, unused=())
