"""Small solvers in SciPy that share no code with the package, to give tests their expected values.

Each takes a scalar k on unit voxels, indexed [x, y] or [x, y, z] with y upwards.
"""

from functools import reduce

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

# The integrals of u′v′, u v and u′ over one unit interval.
SLOPES, VALUES = np.array([[1, -1], [-1, 1]]), np.array([[2, 1], [1, 2]]) / 6
# P1 on a unit square cut from (0, 0) to (1, 1), with the corners (0, 0), (0, 1), (1, 0), (1, 1).
P1_GRADIENTS = np.array([[[-1, 0, 1, 0], [0, 0, -1, 1]], [[0, -1, 0, 1], [-1, 1, 0, 0]]])
P1_MASS = np.array([[4, 1, 1, 2], [1, 2, 0, 1], [1, 0, 2, 1], [2, 1, 1, 4]]) / 24


def voxels(picture, phases, refine=1):
    """The k of a picture of labels, with each pixel divided `refine` times along each side."""
    k = np.vectorize(phases.get, otypes=[float])(np.flip(picture, -2).T)
    return np.kron(k, np.ones((refine,) * k.ndim))


def q1(d):
    return sum(
        reduce(np.kron, [SLOPES if i == axis else VALUES for i in range(d)]) for axis in range(d)
    )


def p1(k=((1, 0), (0, 1))):
    return sum(g.T @ k @ g for g in P1_GRADIENTS) / 2


def assemble(k, element):
    """The sum of k times the element's matrix, over the nodes in the order of `nodes`."""
    number = np.arange(np.prod(np.add(k.shape, 1))).reshape(np.add(k.shape, 1))
    corners = np.array(
        [
            number[tuple(map(slice, c, np.add(c, k.shape)))].ravel()
            for c in np.ndindex(*[2] * k.ndim)
        ]
    )
    rows, columns = np.broadcast_arrays(corners[:, None], corners[None])
    entries = element[..., None] * k.ravel()
    return sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())))


def nodes(k):
    return np.indices(np.add(k.shape, 1)).reshape(k.ndim, -1).T


def solve(matrix, loads):
    """A solution of a singular system too: one node of each floating cluster is grounded."""
    matrix = sparse.csc_array(matrix)
    matrix.eliminate_zeros()
    _, cluster = sparse.csgraph.connected_components(matrix)
    floats = np.bincount(cluster, matrix.sum(axis=1)) <= 1e-12 * np.bincount(
        cluster, matrix.diagonal()
    )
    free = np.ones(len(cluster), bool)
    free[np.unique(cluster, return_index=True)[1][floats]] = False
    u = np.zeros(loads.shape)
    u[free] = splu(matrix[free][:, free], "MMD_AT_PLUS_A").solve(loads[free])
    return u


def cell_problem(k, method, element=None):
    """The tensor on conforming elements, Q1 by default, and the correctors w: (d, *nodes).

    Only the diagonal means anything for `mixed`.
    """
    matrix, x = assemble(k, q1(k.ndim) if element is None else element), nodes(k)
    on_side = (x == 0) | (x == k.shape)
    same = sparse.eye_array(len(x), format="csr")
    w = []
    for axis in range(k.ndim):
        if method == "periodic":
            basis = same[np.ravel_multi_index((x % k.shape).T, k.shape)][:, : k.size]
        else:
            basis = same[:, ~{"dirichlet": on_side.any(axis=1), "mixed": on_side[:, axis]}[method]]
        w.append(basis @ solve(basis.T @ matrix @ basis, -basis.T @ (matrix @ x[:, axis])))
    u = x.T + w
    return u @ (matrix @ u.T) / k.size, np.reshape(w, (-1, *np.add(k.shape, 1)))


def primal(k, method):
    return cell_problem(k, method)[0]


def periodic_bounds(k):
    """Tensors below and above the exact one of a 2D period: Keller's dual of Q1, and Q1."""
    of_inverse = primal(1 / k, "periodic")
    return of_inverse / np.linalg.det(of_inverse), primal(k, "periodic")


def network(k, method, axis):
    """K along an axis, with a resistor between the centres of any two voxels that share a face."""
    number = np.arange(k.size).reshape(k.shape)
    with np.errstate(divide="ignore"):
        halves = np.append(0.5 / k.ravel(), 0)  # The last node is the plate on a held side.
    starts, ends, drops = [], [], []
    for along in range(k.ndim):
        line = np.moveaxis(number, along, 0)
        if method == "periodic":
            line = np.concatenate([line, line[:1]])
        elif along == axis:
            line = np.pad(line, [(1, 1)] + [(0, 0)] * (k.ndim - 1), constant_values=k.size)
        drop = np.zeros(line[1:].shape)
        drop[-1] = k.shape[axis] * (along == axis)
        starts, ends, drops = (
            [*starts, *line[:-1].flat],
            [*ends, *line[1:].flat],
            [*drops, *drop.flat],
        )
    same, conductances = (
        sparse.eye_array(k.size + 1, format="csr"),
        1 / (halves[starts] + halves[ends]),
    )
    differences = same[ends] - same[starts]
    currents = differences.T @ sparse.diags_array(conductances)
    u = solve(currents @ differences, -currents @ np.array(drops))
    return conductances @ (differences @ u + drops) ** 2 / k.size


def slopes(u):
    """The mean of ∂u/∂x in each unit square, from the values at the nodes."""
    differences = np.diff(u, axis=0)
    return (differences[:, 1:] + differences[:, :-1]) / 2


class PaperCoupling:
    """The paper's system for the load e₁: P1, constant weights, and ū held on two sides.

    `samples` are square, and fill (−2, 2)². Each has its own u_ε, and they share ū and ψ.
    """

    def __init__(self, samples, coarse_size, enrich=True):
        n, big_n = len(samples[0]), round(8 / coarse_size)
        self.h, self.n = 4 / n, n
        x, y = nodes(samples[0]) * self.h - 2, nodes(np.ones((big_n, big_n))) * coarse_size - 4
        r, big_r = self._radii(2, n), self._radii(4, big_n)
        self.ring, alpha_2 = r > 1, np.where(r > 1, 0.5, 1)
        self.alpha_1 = np.select([big_r > 2, big_r > 1], [1, 0.5])
        self.y, self.free = y[:, 0], (abs(y[:, 0]) < 4) & (abs(y).max(axis=1) >= 1)
        self.gram = assemble(big_r > 1, p1()).toarray()

        touch = (abs(y).max(axis=1) >= 1) & (abs(y).max(axis=1) <= 2)
        s, t = ((x[:, [i]] - y[touch, i]) / coarse_size for i in (0, 1))
        hats = np.maximum(1 - np.maximum(np.maximum(abs(s), abs(t)), abs(s - t)), 0)
        # The columns are C(·, φ) for each multiplier φ, and the enrichment's is ∫ α₂ e₁ · ∇v.
        loads = assemble(self.ring, p1() + self.h**2 * P1_MASS) @ hats
        if enrich:
            loads = np.column_stack([loads, assemble(alpha_2, p1()) @ x[:, 0]])
        self.hats, self.touch, self.x = hats, touch, x[:, 0]
        self.linear = loads.T @ self.x
        self.b = np.zeros((len(y), loads.shape[1]))
        self.b[touch] = hats.T @ loads
        self.totals = loads.sum(axis=0)
        self.answers = [solve(assemble(alpha_2 * k, p1()), loads) for k in samples]
        self.response = np.mean([loads.T @ u for u in self.answers], axis=0)

    @staticmethod
    def _radii(half, n):
        centres = abs((np.arange(n) + 0.5) * 2 * half / n - half)
        return np.maximum.outer(centres, centres)

    def state(self, k_bar):
        """ū − x at the coarse nodes, and ψ. The last unknown is the free constant of u_ε."""
        a = assemble(self.alpha_1, p1(k_bar))[self.free]
        b, totals = self.b[self.free], self.totals[:, None]
        whole = sparse.block_array(
            [[a[:, self.free], b, None], [b.T, -self.response, -totals], [None, -totals.T, None]]
        )
        found = splu(whole.tocsc()).solve(np.concatenate([-a @ self.y, -self.linear, [0]]))
        departure = np.zeros(len(self.y))
        departure[self.free] = found[: len(b)]
        return departure, found[len(b) : -1]

    def fit(self, tensor, start):
        """The parameters at which `tensor(*parameters)` gives the least J."""

        def misfit(parameters):
            departure, _ = self.state(tensor(*parameters))
            return departure @ self.gram @ departure

        options = {"xatol": 1e-7, "fatol": np.inf}
        return optimize.minimize(misfit, start, method="Nelder-Mead", options=options).x

    def corrector(self, k_bar):
        """(∂₁u_ε − ∂₁ū) / ∂₁ū in each cell of the first sample, with ū = x in D_f."""
        departure, psi = self.state(k_bar)
        fine, coarse = (
            slopes(u.reshape(self.n + 1, -1)) / self.h
            for u in (self.answers[0] @ psi, self.x + self.hats @ departure[self.touch])
        )
        return fine / np.where(self.ring, coarse, 1) - 1
