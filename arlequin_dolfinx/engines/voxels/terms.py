"""A material as a sum of terms: one matrix each, times a number in each voxel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...media.material import Material, Pick

FEW_PHASES = 256  # Up to this many phases, the terms are reduced to a basis of their moduli.
TRICLINIC = 21  # the entries of a stiffness that has no symmetry
DIRECTIONS = 200  # This many random directions sample the anisotropy of an oriented phase.


@dataclass(frozen=True)
class Terms:
    matrices: Floats  # (terms, loads, loads)
    amounts: Callable[[Pick], Floats]  # (*cells, terms)
    extreme: Floats  # the amounts in the most anisotropic cells that there may be: (some, terms)


def terms_of(material: Material, loads: int) -> Terms:
    """Split a material into as few terms as possible. Each term's amount is one entry of k."""
    low, high = material.extremes.T
    phases = np.flatnonzero(low)[: 1 if material.is_scalar else None]
    phases = phases[np.argsort(low[phases] / high[phases])[:FEW_PHASES]]
    if material.is_scalar:
        table = material.moduli[:, None]
        return Terms(
            np.eye(loads)[None], lambda pick: table.take(pick(material.labels), 0), table[phases]
        )
    k, turning = material.moduli, material.orientation
    if turning is not None:
        n = np.random.default_rng(0).normal(size=(DIRECTIONS, loads))
        n = np.r_[np.eye(loads), n / np.linalg.norm(n, axis=1, keepdims=True)]
        examples = np.concatenate([turning.turned(k, np.outer(x, x))[phases] for x in n])
        matrices, rows, columns = _units(np.ones((loads, loads)))
        return Terms(
            matrices,
            lambda pick: material.in_cells(pick)[..., rows, columns],
            examples[:, rows, columns],
        )
    matrices, rows, columns = _spanning(k[low > 0]) if len(k) <= FEW_PHASES else _units(k.any(0))
    if len(matrices) > 2 and len((units := _units(k.any(0)))[0]) == TRICLINIC:
        matrices, rows, columns = units  # These have a sweep of their own, which is the faster.
    table = k[:, rows, columns]
    return Terms(matrices, lambda pick: table.take(pick(material.labels), 0), table[phases])


def _units(used: Floats) -> tuple[Floats, Floats, Floats]:
    """One term for each entry that is used."""
    rows, columns = np.nonzero(np.triu(used))
    units = np.zeros((len(rows), *used.shape))
    units[range(len(rows)), rows, columns] = units[range(len(rows)), columns, rows] = 1
    return units, rows, columns


def _spanning(k: Floats) -> tuple[Floats, Floats, Floats]:
    """Return a basis of the moduli in reduced echelon form, with its pivots' rows and columns.

    For isotropic solids the terms are those of μ and λ.
    """
    loads = k.shape[1]
    rest = (k / abs(k).max(axis=(1, 2), keepdims=True, initial=0)).reshape(-1, loads**2)
    basis, pivots = rest[:0], []
    while (sizes := abs(rest).max(axis=0, initial=0)).max() > 1e-14:
        # The last entry that is large enough to divide by.
        pivots.append(np.flatnonzero(sizes > 1e-4 * sizes.max())[-1])
        row = rest[abs(rest[:, pivots[-1]]).argmax()]
        row = row / row[pivots[-1]]
        rest, basis = (x - np.outer(x[:, pivots[-1]], row) for x in (rest, basis))
        basis = np.r_[basis, row[None]]
    if not pivots:
        return _units(np.eye(loads))
    return basis.reshape(-1, loads, loads), *np.divmod(pivots, loads)
