"""The loops that build the coarse levels, which are networks of conductances.

A list of links is (low, high, c), with low < high, sorted by `low`.
"""

import numpy as np

from ...base.arrays import Floats, Ints
from .compiled import inlined, kernel

FREE = -2  # In `parent`, this marks a node that is not yet assigned, and −1 one that is left out.


@kernel
def row_starts(low: Ints, size: int) -> Ints:
    starts = np.zeros(size + 1, np.uint32)
    for e in range(len(low)):
        starts[low[e] + 1] = e + 1
    for i in range(size):
        starts[i + 1] = max(starts[i], starts[i + 1])
    return starts


@kernel
def add_degrees(low: Ints, high: Ints, c: Floats, degree: Floats) -> None:
    for e in range(len(c)):
        degree[low[e]] += c[e]
        degree[high[e]] += c[e]


@kernel
def contract(
    first: Ints, second: Ints, c: Floats, parent: Ints, size: int
) -> tuple[Ints, Ints, Floats]:
    """Return the sorted links between the aggregates. Parallel conductances add up."""
    ends = np.zeros(size + 1, np.int64)
    for e in range(len(c)):
        p, q = parent[first[e]], parent[second[e]]
        ends[np.uint32(min(p, q) + 1)] += p != q
    for p in range(size):
        ends[p + 1] += ends[p]
    high, summed = np.empty(ends[size], np.uint32), np.empty(ends[size], np.float32)
    for e in range(len(c)):
        p, q = parent[first[e]], parent[second[e]]
        if p != q:
            row = np.uint32(min(p, q))
            place = np.uint64(ends[row])
            high[place], summed[place] = max(p, q), c[e]
            ends[row] += 1
    low, slot = np.empty(len(high), np.uint32), np.full(size, -1, np.int64)
    used = start = 0
    for p in range(size):
        row_start = used
        for e in range(start, ends[p]):
            q, value = high[e], summed[e]
            if slot[q] < row_start:
                slot[q], low[used], high[used], summed[used] = used, p, q, value
                used += 1
            else:
                summed[slot[q]] += value
        start = ends[p]
    return low[:used].copy(), high[:used].copy(), summed[:used].copy()


@kernel
def match(low: Ints, high: Ints, c: Floats, mass: Floats, worst: float) -> tuple[Ints, Floats]:
    """Pair each node with its best neighbour. Return the parents, and their summed masses.

    `mass` is the diagonal that the smoother uses. A unit jump across a pair has the energy c, and
    the squared norm (1/mass₁ + 1/mass₂)⁻¹ in that diagonal. The second over the first is the pair's
    quality, which bounds the two-grid condition number, and may not exceed `worst`. An unpaired
    node joins a neighbour's pair if it can. A node with no mass gets no parent.

    References
    ----------
    A. Napov and Y. Notay, An algebraic multigrid method with guaranteed convergence rate, SIAM J.
    Sci. Comput. 34 (2012).
    """
    n = len(mass)
    leader, best, e = np.arange(n).astype(np.int32), np.zeros(n, np.float32), 0
    taken = np.zeros(n, np.bool_)
    for i in range(n):
        chosen, merit = i, 1 / worst
        while e < len(c) and low[e] == i:
            j = high[e]
            if not (taken[i] or taken[j]):
                own = c[e] * (mass[i] + mass[j]) / (mass[i] * mass[j])
                if own > 1.001 * merit:  # Ties go to the first, which keeps a lattice regular.
                    chosen, merit = int(j), own
            e += 1
        if chosen != i:
            leader[chosen], taken[i], taken[chosen] = i, True, True
    for e in range(len(c)):
        if taken[low[e]] != taken[high[e]]:
            lone, other = (high[e], low[e]) if taken[low[e]] else (low[e], high[e])
            if c[e] > best[lone] and c[e] * worst > mass[lone]:
                best[lone], leader[lone] = c[e], leader[other]
    parent, size = np.full(n, -1, np.int32), 0
    for i in range(n):
        if leader[i] == i and mass[i] > 0:
            parent[i], size = size, size + 1
    summed = np.zeros(size + 1)
    for i in range(n):
        parent[i] = parent[leader[i]]
        summed[parent[i]] += mass[i]
    return parent, summed


@inlined
def _root(link: Ints, i: int) -> int:
    while link[i] != i:
        i = link[i]
    return i


@kernel
def split_boxes(
    parent: Ints, cx: Floats, cy: Floats, cz: Floats, inverse: Floats, shape: Ints, strong: float
) -> int:
    """Assign the FREE nodes of a lattice to aggregates, and return the number of aggregates.

    Each box of 2 × 2 × 2 nodes splits into the parts that strong links join. A link is strong if it
    exceeds the fraction `strong` of the diagonal at both its ends. A node with no strong link in
    its box joins the neighbour to which it is best linked.
    """
    nx, ny, nz = shape[0], shape[1], shape[2]
    sx, sy, size = ny * nz, nz, 0
    link, scale, members = np.empty(8, np.int64), np.empty(8, np.float32), np.empty(8, np.int64)
    for x in range(0, nx, 2):
        for y in range(0, ny, 2):
            for z in range(0, nz, 2):
                corner = x * sx + y * sy + z
                for a in range(8):
                    i = corner + (a >> 2) * sx + (a >> 1 & 1) * sy + (a & 1)
                    inside = x + (a >> 2) < nx and y + (a >> 1 & 1) < ny and z + (a & 1) < nz
                    scale[a] = inverse[i] if inside and parent[i] == FREE else 0
                    link[a], members[a] = a, 0
                for a in range(8):
                    i = corner + (a >> 2) * sx + (a >> 1 & 1) * sy + (a & 1)
                    for bit in (1, 2, 4):
                        if not a & bit and scale[a] > 0:
                            c = cz[i] if bit == 1 else cy[i] if bit == 2 else cx[i]
                            if c * min(scale[a], scale[a | bit]) > strong:
                                p, q = _root(link, a), _root(link, a | bit)
                                link[max(p, q)] = min(p, q)
                for a in range(8):
                    link[a] = link[link[a]]
                    members[link[a]] += 1
                for a in range(8):
                    if members[a] > 1:
                        members[a], size = size, size + 1
                    else:
                        members[a] = -1
                    if members[link[a]] >= 0:
                        i = corner + (a >> 2) * sx + (a >> 1 & 1) * sy + (a & 1)
                        parent[i] = members[link[a]]
    for i in range(len(parent)):
        if parent[i] == FREE:
            other, top = i, strong / inverse[i]
            for step, c in ((1, cz), (sy, cy), (sx, cx)):
                if i + step < len(parent) and c[i] > top and parent[i + step] != -1:
                    other, top = i + step, c[i]
                if i >= step and c[i - step] > top and parent[i - step] != -1:
                    other, top = i - step, c[i - step]
            if parent[other] == FREE:
                parent[other], size = size, size + 1
            parent[i] = parent[other]
    return size


@kernel
def lattice_links(
    parent: Ints, c: Floats, step: int, size: int, first: Ints, second: Ints, summed: Floats
) -> tuple[int, Ints]:
    """Write the links along one axis between aggregates, with most repeats merged.

    Returns their count, and the nodes whose link has an end with no parent here.
    """
    latest, used = np.full(size, -1, np.int64), 0
    loose, count = np.empty(len(parent), np.int32), 0
    for i in range(len(parent)):
        p, q = parent[i], parent[i + step] if i + step < len(parent) else -1
        if (p == q and p >= 0) or c[i] == 0:
            continue
        if p < 0 or q < 0:
            loose[count], count = i, count + 1
        elif latest[p] >= 0 and second[latest[p]] == q:
            summed[latest[p]] += c[i]
        else:
            latest[p], first[used], second[used], summed[used] = used, p, q, c[i]
            used += 1
    return used, loose[:count].copy()
