"""The fine cells of one rank, in the order and the precision of a ParaView file."""

import numpy as np

from ...base.arrays import Floats
from ...media.sample import Sample
from ..fields import stored_type


class Cells:
    """Lays out arrays on some layers of a sample with one row for each cell, x running fastest."""

    def __init__(self, sample: Sample, layers: range) -> None:
        self._sample, self._layers = sample, slice(layers.start, layers.stop)
        self._dtype = stored_type(sample)
        self.labels = sample.labels[self._layers].ravel("F")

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
        """This rank's rows of an array whose first axes are those of the whole sample's labels."""
        count = self._sample.labels.ndim
        part = np.moveaxis(whole[self._layers], range(count), range(count)[::-1])
        return part.reshape(self.labels.size, *whole.shape[count:])


def in_three_dimensions(values: Floats) -> Floats:
    """Vectors (n, d) or matrices (n, d, d), padded with zeros to the three axes of ParaView."""
    return np.pad(values, [(0, 0), *((0, 3 - d) for d in values.shape[1:])])
