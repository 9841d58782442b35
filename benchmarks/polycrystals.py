"""Random polycrystals: their grains, their Euler angles, and the stiffness of copper in GPa."""

import numpy as np
from scipy.spatial import KDTree

COPPER = np.diag([168.4 - 121.4] * 3 + [75.4] * 3) + np.pad(np.full((3, 3), 121.4), (0, 3))


def voronoi(side, dimension, count, seed=0):
    """A periodic picture of grains with the labels 1 to `count`."""
    seeds = np.random.default_rng(seed).random((count, dimension))
    centres = (np.indices((side,) * dimension).reshape(dimension, -1).T + 0.5) / side
    nearest = KDTree(seeds, boxsize=1).query(centres)[1]
    return (1 + nearest).astype(np.uint16).reshape((side,) * dimension)


def untextured(count, dimension=3, seed=0):
    """Bunge's angles by label, which are uniform over all rotations, or over those about z."""
    first, second, third = np.random.default_rng([seed, 1]).random((3, count))
    tilts = np.degrees(np.arccos(2 * second - 1)) * (dimension == 3)
    return dict(enumerate(np.column_stack([360 * first, tilts, 360 * third]).tolist(), start=1))
