"""The loops of a solid's coarse levels, whose nodes move rigidly and are joined by blocks.

A node has the unknowns of `Elasticity.null_modes`, about a point of its own: d translations, and
then the rotations. As in `sweeps.py`, a block is stored once, in the row of its lower end.
"""

import numpy as np

from ...base.arrays import Floats, Ints
from .compiled import helper, kernel


@helper
def _rigid(p: Floats, arms: Ints, spacing: Floats, inverse: Floats, i: int) -> None:
    """The displacement of node i under each mode: (d, modes). It is 0 if that is fixed."""
    x, y = arms[0, i] * spacing[0], arms[1, i] * spacing[1]
    a, b = np.float64(inverse[0, i] > 0), np.float64(inverse[1, i] > 0)
    p[0, 0], p[1, 1] = a, b
    if len(arms) == 2:
        p[0, 2], p[1, 2] = a * y, -b * x
    else:
        z, c = arms[2, i] * spacing[2], np.float64(inverse[2, i] > 0)
        p[2, 2], p[1, 3], p[2, 3] = c, b * z, -c * y
        p[0, 4], p[2, 4], p[0, 5], p[1, 5] = a * z, -c * x, a * y, -b * x


@kernel
def project(
    nodes: Ints,
    numbers: Ints,
    arms: Ints,
    spacing: Floats,
    inverse: Floats,
    k: Floats,
    offsets: Ints,
    steps: Ints,
    elements: Floats,
    shift: float,
    ends: Ints,
    found: Floats,
    modes: tuple[int, ...],
    axes: tuple[int, ...],
) -> int:
    """The blocks Pᵀ A P on and above the diagonal, from the rows of these nodes.

    The nodes come sorted by the numbers of their aggregates. `elements` is [term, corner, corner,
    component, component], and `steps` has the neighbour that each pair of corners makes. The
    diagonal of A is raised by the fraction `shift`. Returns the count of blocks, or −1 if `ends` is
    full. Only the lengths of the last two arguments are used, as compile-time constants.
    """
    m, d, corners = len(modes), len(axes), len(offsets)
    near, jumps = np.zeros((3**d, d, d)), np.zeros(3**d, np.int64)
    for a in range(corners):
        for b in range(corners):
            jumps[steps[a, b]] = offsets[b] - offsets[a]
    p, q, half = np.zeros((d, m)), np.zeros((d, m)), np.zeros((3**d, d, m))
    others, touched = np.empty(3**d, np.int64), np.empty(3**d, np.bool_)
    used = start = 0
    for i in nodes:
        own = numbers[i]
        if used and ends[used - 1, 0] != own:
            start = used
        near[:], touched[:] = 0, False
        for a in range(corners):
            for t in range(len(k)):
                amount = np.float64(k[t, i - offsets[a]])
                for b in range(corners if amount else 0):
                    s = steps[a, b]
                    if numbers[i + jumps[s]] >= own:
                        touched[s] = True
                        for r in range(d):
                            for c in range(d):
                                near[s, r, c] += amount * elements[t, a, b, r, c]
        for r in range(d):
            near[3**d // 2, r, r] *= 1 + shift
        # A P first, for each aggregate around the node.
        count = 0
        for s in range(3**d):
            if not touched[s]:
                continue
            j, slot = i + jumps[s], 0
            while slot < count and others[slot] != numbers[j]:
                slot += 1
            if slot == count:
                others[slot], half[slot], count = numbers[j], 0, count + 1
            _rigid(q, arms, spacing, inverse, j)
            for r in range(d):
                for c in range(d):
                    for n in range(m):
                        half[slot, r, n] += near[s, r, c] * q[c, n]
        _rigid(p, arms, spacing, inverse, i)
        for slot in range(count):
            e = start
            while e < used and ends[e, 1] != others[slot]:
                e += 1
            if e == used:
                if used == len(ends):
                    return -1
                ends[e, 0], ends[e, 1], found[e], used = own, others[slot], 0, used + 1
            for r in range(d):
                for row in range(m):
                    for n in range(m):
                        found[e, row, n] += p[r, row] * half[slot, r, n]
    return used


@kernel
def restrict(
    coarse: Floats, r: Floats, inverse: Floats, parent: Ints, arms: Ints, at: tuple[int, int]
) -> None:
    """Sum each aggregate's forces, and their moments with `arms` in cells: (nodes, d, 4)."""
    last = len(arms) - 1
    for i in range(np.uint64(at[0]), np.uint64(at[1])):
        if parent[i] >= 0:
            j, x, y, z = np.uint32(parent[i]), arms[0, i], arms[1, i], arms[last, i]
            for c in range(len(r)):
                force = np.float64(r[c, i]) if inverse[c, i] > 0 else 0.0
                coarse[j, c, 0] += force
                coarse[j, c, 1] += force * x
                coarse[j, c, 2] += force * y
                coarse[j, c, 3] += force * z


@kernel
def prolong(
    u: Floats, coarse: Floats, inverse: Floats, parent: Ints, arms: Ints, at: tuple[int, int]
) -> None:
    """Add each aggregate's affine field to u. This is the transpose of `restrict`."""
    last = len(arms) - 1
    for i in range(np.uint64(at[0]), np.uint64(at[1])):
        if parent[i] >= 0:
            j, x, y, z = np.uint32(parent[i]), arms[0, i], arms[1, i], arms[last, i]
            for c in range(len(u)):
                if inverse[c, i] > 0:
                    slope = coarse[j, c, 1] * x + coarse[j, c, 2] * y + coarse[j, c, 3] * z
                    u[c, i] += coarse[j, c, 0] + slope


# The unknowns of a node are a tuple of six numbers, which stay in registers. In 2D three are 0.
type Six = tuple[float, float, float, float, float, float]


@helper
def _read(x: Floats, i: int, m: int) -> Six:
    if m == 3:
        return x[i, 0], x[i, 1], x[i, 2], 0.0, 0.0, 0.0
    return x[i, 0], x[i, 1], x[i, 2], x[i, 3], x[i, 4], x[i, 5]


@helper
def _write(x: Floats, i: int, v: Six, m: int) -> None:
    x[i, 0], x[i, 1], x[i, 2] = v[0], v[1], v[2]
    if m == 6:
        x[i, 3], x[i, 4], x[i, 5] = v[3], v[4], v[5]


@helper
def _plus(a: Six, s: float, b: Six) -> Six:
    return (
        a[0] + s * b[0],
        a[1] + s * b[1],
        a[2] + s * b[2],
        a[3] + s * b[3],
        a[4] + s * b[4],
        a[5] + s * b[5],
    )


@helper
def _row(blocks: Floats, at: int, step: int, v: Six, m: int) -> float:
    s = np.uint64(step)
    a = np.uint64(at)
    value = blocks[a] * v[0] + blocks[a + s] * v[1] + blocks[a + s + s] * v[2]
    if m == 3:
        return value
    a += s + s + s
    return value + (blocks[a] * v[3] + blocks[a + s] * v[4] + blocks[a + s + s] * v[5])


@helper
def _times(blocks: Floats, e: int, v: Six, m: int, transposed: bool) -> Six:
    """Multiply v by block e of the flattened `blocks`, or by its transpose."""
    at, (down, along) = e * m * m, (1, m) if transposed else (m, 1)
    a, b = _row(blocks, at, along, v, m), _row(blocks, at + down, along, v, m)
    c = _row(blocks, at + 2 * down, along, v, m)
    if m == 3:
        return a, b, c, 0.0, 0.0, 0.0
    d, f = _row(blocks, at + 3 * down, along, v, m), _row(blocks, at + 4 * down, along, v, m)
    return a, b, c, d, f, _row(blocks, at + 5 * down, along, v, m)


@helper
def _pull(starts: Ints, high: Ints, blocks: Floats, x: Floats, i: int, m: int) -> Six:
    """Row i times x. A block with high = −1 is left out."""
    total = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for e in range(starts[i], starts[i + 1]):
        if high[e] >= 0:
            total = _plus(total, 1.0, _times(blocks, e, _read(x, high[e], m), m, False))
    return total


@helper
def _push(starts: Ints, high: Ints, blocks: Floats, y: Floats, i: int, v: Six, m: int) -> None:
    """Subtract from y the transpose of row i times v."""
    for e in range(starts[i], starts[i + 1]):
        j = high[e]
        if j >= 0:
            _write(y, j, _plus(_read(y, j, m), -1.0, _times(blocks, e, v, m, True)), m)


@kernel
def first_sweep(
    starts: Ints,
    high: Ints,
    blocks: Floats,
    inverse: Floats,
    b: Floats,
    x: Floats,
    rest: Floats,
    modes: tuple[int, ...],
) -> None:
    """Sweep backward by Gauss–Seidel from x = 0, and leave the residual in `rest`."""
    m = len(modes)
    for i in range(len(x) - 1, -1, -1):
        load = _plus(_read(b, i, m), -1.0, _pull(starts, high, blocks, x, i, m))
        own = _times(inverse, i, load, m, False)
        _write(x, i, own, m)
        _write(rest, i, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0), m)
        _push(starts, high, blocks, rest, i, own, m)


@kernel
def last_sweep(
    starts: Ints,
    high: Ints,
    blocks: Floats,
    inverse: Floats,
    b: Floats,
    x: Floats,
    y: Floats,
    modes: tuple[int, ...],
) -> None:
    """Sweep forward for the loads b + y. Then y becomes A x minus its value on entry."""
    m = len(modes)
    for i in range(len(x)):
        load = _plus(_read(b, i, m), -1.0, _pull(starts, high, blocks, x, i, m))
        own = _times(inverse, i, _plus(load, 1.0, _read(y, i, m)), m, False)
        _write(x, i, own, m)
        _write(y, i, load, m)
        _push(starts, high, blocks, y, i, own, m)
    for i in range(len(x)):
        _write(y, i, _plus(_read(y, i, m), 1.0, _pull(starts, high, blocks, x, i, m)), m)
