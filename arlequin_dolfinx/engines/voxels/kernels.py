"""The loops over the finest level, in single or double precision. Sums are always in double.

A vector is the flattened lattice with a margin at both ends. A link that leaves the lattice has the
coefficient 0, so one loop with no branch covers every node, and the compiler vectorizes it. Each
product is a sum of fluxes c (u_i − u_j). Unlike the diagonal term minus the neighbours' terms,
that suffers no cancellation at a high contrast.
"""

import numpy as np

from ...base.arrays import Floats, Ints
from .compiled import inlined, kernel, summation

BLOCK = 1024  # nodes at once, so that their products stay in the fastest cache
PRODUCT, RESIDUAL, RELAX = range(3)


@summation
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += np.float64(a[i]) * np.float64(b[i])
    return total


@inlined
def _network(out: Floats, u: Floats, at: int, c: Floats, cell: int, strides: Ints) -> None:
    """`c[axis]` is the conductance of the link after each node. In 2D the middle stride is 0."""
    n, sx, sy = len(out), strides[0], strides[1]
    cx, cy, cz = c[0], c[len(c) - 2], c[len(c) - 1]
    row, along = u[at - 1 : at + n + 1], cz[cell - 1 :]
    west, east, south, north = u[at - sx :], u[at + sx :], u[at - sy :], u[at + sy :]
    to_west, to_east, to_south, to_north = cx[cell - sx :], cx[cell:], cy[cell - sy :], cy[cell:]
    for i in range(n):
        w = row[i + 1]
        out[i] = (
            (along[i] * (w - row[i]) + along[i + 1] * (w - row[i + 2]))
            + (to_west[i] * (w - west[i]) + to_east[i] * (w - east[i]))
            + (to_south[i] * (w - south[i]) + to_north[i] * (w - north[i]))
        )


@inlined
def _two_cells(
    out: Floats, u: Floats, at: int, k: Floats, cell: int, where: Ints, e: Floats
) -> None:
    """Add the contributions of the cells before and after each node along the last axis.

    `where` has the term of k, then the offsets of the cells and of the four rows of nodes
    that the cells touch. `e` has the element's entries for their 2 × 4 × 2 corners.
    """
    cells, centre = k[where[0], cell + where[1] - 1 :], u[at:]
    a, b = u[at + where[2] - 1 :], u[at + where[3] - 1 :]
    c, d = u[at + where[4] - 1 :], u[at + where[5] - 1 :]
    e0, e1, e2, e3, e4, e5, e6, e7 = e[0], e[1], e[2], e[3], e[4], e[5], e[6], e[7]
    f0, f1, f2, f3, f4, f5, f6, f7 = e[8], e[9], e[10], e[11], e[12], e[13], e[14], e[15]
    for i in range(len(out)):
        w = centre[i]
        a1, b1, c1, d1 = a[i + 1] - w, b[i + 1] - w, c[i + 1] - w, d[i + 1] - w
        before = e0 * (a[i] - w) + e2 * (b[i] - w) + e4 * (c[i] - w) + e6 * (d[i] - w)
        before += e1 * a1 + e3 * b1 + e5 * c1 + e7 * d1
        after = f1 * (a[i + 2] - w) + f3 * (b[i + 2] - w) + f5 * (c[i + 2] - w)
        after += f7 * (d[i + 2] - w) + f0 * a1 + f2 * b1 + f4 * c1 + f6 * d1
        out[i] += cells[i] * before + cells[i + 1] * after


@inlined
def _two_cubes(
    out: Floats, u: Floats, at: int, k: Floats, cell: int, where: Ints, e: Floats
) -> None:
    """As `_two_cells` at half the cost, where a cell couples a node equally to four others.

    That holds for Q1 on a cube. `where` then ends with the offsets of those four, for each cell.
    """
    cells, centre, entry = k[where[0], cell + where[1] - 1 :], u[at:], e[0]
    a, b, c, d = u[at + where[2] :], u[at + where[3] :], u[at + where[4] :], u[at + where[5] :]
    f, g, h, j = u[at + where[6] :], u[at + where[7] :], u[at + where[8] :], u[at + where[9] :]
    for i in range(len(out)):
        w = centre[i]
        before = ((a[i] - w) + (b[i] - w)) + ((c[i] - w) + (d[i] - w))
        after = ((f[i] - w) + (g[i] - w)) + ((h[i] - w) + (j[i] - w))
        out[i] += entry * (cells[i] * before + cells[i + 1] * after)


@kernel
def sweep(
    mode: int,
    out: Floats,
    u: Floats,
    b: Floats,
    inverse: Floats,
    weight: float,
    first: int,
    skipped: int,
    k: Floats,
    ground: Floats,
    strides: Ints,
    passes: Ints,
    entries: Floats,
) -> float:
    """For one component, from the node `first` on, set `out` to

    PRODUCT A u, and return u · A u;   RESIDUAL b − A u;   RELAX u + weight inverse (b − A u).

    With no `passes` A is a network, and otherwise a sum over cells. `ground` may be empty.
    u may be a piece of a vector, which starts `skipped` nodes into it.
    """
    work, factor, energy = np.empty(BLOCK, out.dtype), out.dtype.type(weight), 0.0
    for start in range(0, len(out), BLOCK):
        n, at = min(BLOCK, len(out) - start), first + start
        product, o, v, cell = work[:n], out[start:], u[at:], at + skipped
        if len(passes):
            product[:] = 0
            for p in range(len(passes)):
                if passes.shape[1] == 10:
                    _two_cubes(product, u, at, k, cell, passes[p], entries[p])
                else:
                    _two_cells(product, u, at, k, cell, passes[p], entries[p])
        else:
            _network(product, u, at, k, cell, strides)
        if len(ground):
            g = ground[cell:]
            for i in range(n):
                product[i] += g[i] * v[i]
        if mode == PRODUCT:
            for i in range(n):
                o[i] = product[i]
            energy += _dot(product, v)
        elif mode == RESIDUAL:
            load = b[start:]
            for i in range(n):
                o[i] = load[i] - product[i]
        else:
            load, scale = b[start:], inverse[start:]
            for i in range(n):
                o[i] = v[i] + factor * scale[i] * (load[i] - product[i])
    return energy


@kernel
def shifted_sum(out: Floats, first: int, k: Floats, where: Ints, weights: Floats) -> None:
    """out = Σ weight k[term], shifted by an offset, for each (term, offset) of `where`."""
    for start in range(0, len(out), BLOCK):
        o = out[start : start + BLOCK]
        o[:] = 0
        for p in range(len(where)):
            values, weight = k[where[p, 0], first + start + where[p, 1] :], k.dtype.type(weights[p])
            for i in range(len(o)):
                o[i] += weight * values[i]


@kernel
def advance(
    x: Floats,
    r: Floats,
    z: Floats,
    p: Floats,
    q: Floats,
    inverse: Floats,
    step: float,
    weight: float,
) -> None:
    """Take a step along p, where q = A p, and set z to the first relaxation of the residual."""
    length, factor = r.dtype.type(step), r.dtype.type(weight)
    for i in range(len(x)):
        x[i] += step * p[i]
        r[i] -= length * q[i]
        z[i] = factor * inverse[i] * r[i]


@kernel
def dots(a: Floats, b: Floats, c: Floats) -> tuple[float, float]:
    """a · b and a · c."""
    ab = ac = 0.0
    for start in range(0, len(a), BLOCK):
        block = a[start : start + BLOCK]
        ab, ac = ab + _dot(block, b[start:]), ac + _dot(block, c[start:])
    return ab, ac


@kernel
def combine(y: Floats, a: float, x: Floats, b: float) -> None:
    """y = a y + b x."""
    first, second = y.dtype.type(a), y.dtype.type(b)
    for i in range(len(y)):
        y[i] = first * y[i] + second * x[i]


@kernel
def restrict(coarse: Floats, fine: Floats, parent: Ints) -> None:
    """Sum over each aggregate. The parent −1 is the last coarse node, which has no links."""
    coarse[:] = 0
    for i in range(len(fine)):
        coarse[parent[i]] += fine[i]


@kernel
def prolong(fine: Floats, coarse: Floats, parent: Ints, weight: float) -> None:
    for i in range(len(fine)):
        fine[i] += weight * coarse[parent[i]]


@kernel
def invert(diagonal: Floats) -> None:
    """Replace each positive entry by its reciprocal, and the others by 0."""
    for row in diagonal:
        for i in range(len(row)):
            row[i] = 1 / row[i] if row[i] > 0 else 0


@kernel
def restart(r: Floats, z: Floats, excess: Floats, inverse: Floats, weight: float) -> None:
    """r = −excess, and its first relaxation."""
    factor = r.dtype.type(weight)
    for i in range(len(r)):
        r[i] = -excess[i]
        z[i] = factor * inverse[i] * r[i]
