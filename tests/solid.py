"""A second `Physics`, with several components, more loads than axes and several null modes.

It is linear elasticity in Mandel's notation. The tests use it to show that the engines and the
methods assume nothing of conduction.
"""

from itertools import combinations

import numpy as np
import ufl

from arlequin_dolfinx.physics.physics import Physics


class Solid(Physics):
    @property
    def pairs(self):
        e = np.eye(self.dimension)
        return [np.outer(a, b) for a, b in combinations(e, 2)]

    @property
    def gradients(self):
        shears = [(x + x.T) / np.sqrt(2) for x in self.pairs]
        return np.array([*map(np.diag, np.eye(self.dimension)), *shears])

    @property
    def load_names(self):
        return tuple(map(str, range(self.loads)))

    def strain(self, u):
        return ufl.as_vector(
            [ufl.inner(ufl.as_matrix(x.tolist()), ufl.grad(u)) for x in self.gradients]
        )

    def null_modes(self, points):
        x = np.stack(np.broadcast_arrays(*points), axis=-1).reshape(-1, self.dimension)
        modes = [0 * x + e for e in np.eye(self.dimension)] + [x @ (a - a.T) for a in self.pairs]
        return np.column_stack([mode.ravel() for mode in modes])
