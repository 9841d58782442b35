"""The textbook staggered scheme for a period, solved directly and without the package."""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu


def permeability(fluid, spacing=None):
    """The tensor of a period. `fluid` is indexed [x, y, z]."""
    d, n = fluid.ndim, fluid.size
    h, numbers = np.ones(d) if spacing is None else spacing, np.arange(n).reshape(fluid.shape)
    one = scipy.sparse.eye_array(n, format="csr")

    def shift(axis, step):
        return one[np.roll(numbers, -step, axis).ravel()]

    viscous, gradient, is_open = [], [], []
    for a in range(d):  # The velocity along a lies on each voxel's lower face.
        solids = (~fluid * 1 + ~np.roll(fluid, 1, a)).ravel()
        matrix = 0 * one
        for b in range(d):
            for beside in (shift(b, -1), shift(b, 1)):
                is_flat_wall = (beside @ solids == 2) & (b != a)  # which is half a voxel away
                matrix += (scipy.sparse.diags_array(1.0 + is_flat_wall) - beside) / h[b] ** 2
        viscous.append(matrix)
        gradient.append((one - shift(a, -1)) / h[a])
        is_open.append(solids == 0)
    g, kept = scipy.sparse.vstack(gradient), np.concatenate([*is_open, fluid.ravel()])
    # The last block fixes the constant in the pressure of each pore.
    system = scipy.sparse.block_array([[scipy.sparse.block_diag(viscous), g], [g.T, -1e-11 * one]])
    forces = np.eye(d + 1, d).repeat(n, axis=0)[kept]
    return forces.T @ splu(system.tocsr()[kept][:, kept].tocsc()).solve(forces) / n


def mirrored(array):
    """The period whose planes of symmetry are the array's faces."""
    return np.pad(array, [(0, n) for n in array.shape], "symmetric")


def between_walls(fluid, axis, spacing=None):
    """The permeability along an axis, if the other faces are sealed."""
    framed = np.pad(fluid, [(0, int(a != axis)) for a in range(fluid.ndim)])
    period = np.concatenate([framed, np.flip(framed, axis)], axis)
    return permeability(period, spacing)[axis, axis] * framed.size / fluid.size
