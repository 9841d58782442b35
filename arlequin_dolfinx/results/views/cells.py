"""Some layers of fine cells, in the order and the precision of a ParaView file."""

import numpy as np

from ...base.arrays import Floats
from ...media.material import Pick
from ...media.sample import Sample


class Cells:
    """Lays out arrays on the layers that `pick` selects with one row for each cell, x fastest."""

    def __init__(self, sample: Sample, pick: Pick, dtype: type) -> None:
        self._axes, self._pick, self._dtype = len(sample.fine_shape), pick, dtype
        self.labels = self.pick(sample.labels)

    def stored(self, values: Floats) -> Floats:
        """The same values in the precision of the file."""
        return values.astype(self._dtype, copy=False)

    def scalar(self, values: Floats) -> Floats:
        """From (*cells) to (cells,)."""
        return self.stored(values).ravel("F")

    def columns(self, components: Floats) -> Floats:
        """From (components, *cells) to (cells, components)."""
        return self.stored(components).T.reshape(self.labels.size, -1)

    def vector(self, components: Floats) -> Floats:
        """From (d, *cells) to (cells, 3)."""
        return in_three_dimensions(self.columns(components))

    def pick(self, whole: Floats) -> Floats:
        """These cells' rows of an array whose first axes are those of the sample's labels."""
        part = np.moveaxis(self._pick(whole), range(self._axes), range(self._axes)[::-1])
        return part.reshape(-1, *part.shape[self._axes :])


def in_three_dimensions(values: Floats) -> Floats:
    """Vectors (n, d) or matrices (n, d, d), padded with zeros to the three axes of ParaView."""
    return np.pad(values, [(0, 0), *((0, 3 - d) for d in values.shape[1:])])
