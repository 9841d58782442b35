"""The sweep for matrices of moduli and for several components, cell by cell.

The corners of a cell are first combined into its modes: its slopes along x, y and z, and their
products. Between modes an element matrix has few entries: 27 in place of 384 for a full tensor. The
constant mode has none, so nothing cancels at a high contrast.
"""

import numpy as np

from ...base.arrays import Floats, Ints
from .compiled import inlined, kernel, summation
from .kernels import PRODUCT, RESIDUAL

CELLS = 256  # cells at once, so that all their modes stay in the fastest cache
ROW = CELLS + 16  # the stride between the modes of a cell in the work arrays
GROUP = 3  # entries of a row that one loop takes


def tables(blocks: Floats) -> tuple[Ints, Floats]:
    """Build the tables of `sweep` from matrices [term, corner, component, corner, component].

    Each line has a row, whether it is that row's first, and the terms and columns of a group.
    Mode m of the component i has the number 8 i + m, and the bits of m are the axes of its slopes.
    """
    corners, c = blocks.shape[1:3]
    bits = np.array(list(np.ndindex((2,) * int(np.log2(corners)))))
    signs = np.prod(np.where(bits[:, None], 2 * bits - 1, 1), axis=2) / corners
    modal = np.einsum("ma,taibj,nb->imtjn", signs, blocks, signs)
    used = abs(modal) > 1e-13 * abs(modal).max(axis=(0, 1, 3, 4), keepdims=True)
    lines, values = [], []
    for i, m in np.ndindex(c, corners):
        terms, j, n = np.nonzero(used[i, m])
        spare = (0, -len(terms) % GROUP if len(terms) else GROUP * (m > 0))
        entries = np.pad(modal[i, m][used[i, m]], spare).reshape(-1, GROUP)
        terms, columns = (np.pad(x, spare).reshape(-1, GROUP) for x in (terms, 8 * j + n))
        values += list(entries)
        lines += [[8 * i + m, g == 0, *terms[g], *columns[g]] for g in range(len(entries))]
    return np.array(lines), np.array(values)


@summation
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += np.float64(a[i]) * np.float64(b[i])
    return total


@inlined
def _to_modes(m: Floats, u: Floats, at: int, n: int, sx: int, sy: int) -> None:
    a, b, c, d = u[at:], u[at + sy :], u[at + sx :], u[at + sx + sy :]
    if sy == 0:
        for i in range(n):
            low, high = a[i + 1] - a[i], c[i + 1] - c[i]
            m[ROW + i], m[3 * ROW + i] = high + low, high - low
            m[2 * ROW + i] = (c[i] - a[i]) + (c[i + 1] - a[i + 1])
        return
    for i in range(n):
        # Only differences of neighbours are added, so a large constant in u leaves no rounding.
        za, zb, zc, zd = a[i + 1] - a[i], b[i + 1] - b[i], c[i + 1] - c[i], d[i + 1] - d[i]
        low = (b[i] - a[i]) + (b[i + 1] - a[i + 1])
        high = (d[i] - c[i]) + (d[i + 1] - c[i + 1])
        m[ROW + i], m[5 * ROW + i] = (zc + zd) + (za + zb), (zc + zd) - (za + zb)
        m[3 * ROW + i], m[7 * ROW + i] = (zd - zc) + (zb - za), (zd - zc) - (zb - za)
        m[2 * ROW + i], m[6 * ROW + i] = high + low, high - low
        m[4 * ROW + i] = ((c[i] - a[i]) + (c[i + 1] - a[i + 1])) * u.dtype.type(2) + (high - low)


@inlined
def _to_corners(f: Floats, n: int, is_flat: bool) -> None:
    """Transform the forces on the modes to forces on the corners, in place."""
    if is_flat:
        for i in range(n):
            y, x, xy = f[ROW + i], f[2 * ROW + i], f[3 * ROW + i]
            f[i], f[ROW + i] = -x - (y - xy), -x + (y - xy)
            f[2 * ROW + i], f[3 * ROW + i] = x - (y + xy), x + (y + xy)
        return
    for i in range(n):
        z, y, yz, x = f[ROW + i], f[2 * ROW + i], f[3 * ROW + i], f[4 * ROW + i]
        xz, xy, xyz = f[5 * ROW + i], f[6 * ROW + i], f[7 * ROW + i]
        a, b, c, d = -x - (y - xy), -x + (y - xy), x - (y + xy), x + (y + xy)
        za, zb = (z - xz) - (yz - xyz), (z - xz) + (yz - xyz)
        zc, zd = (z + xz) - (yz + xyz), (z + xz) + (yz + xyz)
        f[i], f[ROW + i], f[2 * ROW + i], f[3 * ROW + i] = a - za, a + za, b - zb, b + zb
        f[4 * ROW + i], f[5 * ROW + i] = c - zc, c + zc
        f[6 * ROW + i], f[7 * ROW + i] = d - zd, d + zd


@inlined
def _respond(f: Floats, m: Floats, k: Floats, cell: int, n: int, line: Ints, e: Floats) -> None:
    out, e0, e1, e2 = f[line[0] * ROW :], e[0], e[1], e[2]
    k0, k1, k2 = k[line[2], cell:], k[line[3], cell:], k[line[4], cell:]
    m0, m1, m2 = m[line[5] * ROW :], m[line[6] * ROW :], m[line[7] * ROW :]
    if line[1]:
        for i in range(n):
            out[i] = e0 * k0[i] * m0[i] + e1 * k1[i] * m1[i] + e2 * k2[i] * m2[i]
    else:
        for i in range(n):
            out[i] += e0 * k0[i] * m0[i] + e1 * k1[i] * m1[i] + e2 * k2[i] * m2[i]


@kernel
def sweep(
    mode: int,
    out: Floats,
    out_first: int,
    u: Floats,
    skipped: int,
    b: Floats,
    inverse: Floats,
    weight: float,
    first: int,
    stop: int,
    k: Floats,
    ground: Floats,
    strides: Ints,
    lines: Ints,
    entries: Floats,
) -> float:
    """As `kernels.sweep`, for all components of the nodes from `first` to `stop`.

    They begin at `out_first` in `out`. A node's sum is complete once the cell after it is added.
    """
    c, sx, sy = len(u), strides[0], strides[1]
    m, f = np.zeros(8 * c * ROW, out.dtype), np.zeros(8 * c * ROW, out.dtype)
    rows = np.array([0, sx]) if sy == 0 else np.array([0, sy, sx, sx + sy])
    factor, energy, shift = out.dtype.type(weight), 0.0, out_first - first
    for start in range(first - sx - sy, stop, CELLS - 1):
        # Each node of a row has the cell before it and the one after it.
        count = min(CELLS - 1, stop - start)
        for j in range(c):
            _to_modes(m[8 * j * ROW :], u[j], start - 1 - skipped, count + 1, sx, sy)
        for p in range(len(lines)):
            _respond(f, m, k, start - 1, count + 1, lines[p], entries[p])
        for j in range(c):
            forces = f[8 * j * ROW :]
            _to_corners(forces, count + 1, sy == 0)
            for r in range(len(rows) - 1, -1, -1):
                low, high = max(start + rows[r], first), min(start + rows[r] + count, stop)
                if low >= high:
                    continue
                o, at = out[j, low + shift :], 2 * r * ROW + low - start - rows[r]
                after, before = forces[at + 1 :], forces[at + ROW :]
                if r == len(rows) - 1:
                    for i in range(high - low):
                        o[i] = after[i] + before[i]
                else:
                    for i in range(high - low):
                        o[i] += after[i] + before[i]
            low = max(start, first)
            n = start + count - low
            if n <= 0:
                continue
            o, v = out[j, low + shift : low + shift + n], u[j, low - skipped :]
            if len(ground):
                g = ground[low:]
                for i in range(n):
                    o[i] += g[i] * v[i]
            if mode == PRODUCT:
                energy += _dot(o, v)
            elif mode == RESIDUAL:
                load = b[j, low:]
                for i in range(n):
                    o[i] = load[i] - o[i]
            else:
                load, scale = b[j, low:], inverse[j, low:]
                for i in range(n):
                    o[i] = v[i] + factor * scale[i] * (load[i] - o[i])
    return energy
