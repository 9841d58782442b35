"""The local response: flux and strain averaged under smooth filters.

The first filter is w = Π (1 − t_i²)², with t_i = x_i / L_i. It vanishes at the boundary, so the
filtered tensor K = sym ⟨w k ε⟩ ⟨w ε⟩⁻¹ hardly depends on how the sample is loaded. The others are
w times polynomials, orthogonal to it and of the same norm. Under them k ε − K ε would average to
zero in an infinite sample, and what is left is one draw each of the error of K.
"""

from dataclasses import replace
from functools import cache, partial, reduce

import numpy as np
from numpy.polynomial import legendre

from ..base.arrays import Floats
from ..base.ranks import total
from ..engines.spaces.space import Space, affine
from ..media.material import Material
from ..media.sample import Sample

FILTERS_PER_AXIS = {2: 4, 3: 3}


def filters(t: Floats, count: int) -> Floats:
    """The one-dimensional filters at the points t of [−1, 1]: (count, points)."""
    return _orthogonalizer(count) @ _monomials(t, count)


def _monomials(t: Floats, count: int) -> Floats:
    return (1 - t**2) ** 2 * t ** np.arange(count)[:, None]


@cache
def _orthogonalizer(count: int) -> Floats:
    points, weights = legendre.leggauss(count + 4)
    factor = np.linalg.cholesky(_monomials(points, count) * weights @ _monomials(points, count).T)
    return factor[0, 0] * np.linalg.inv(factor)


def moments(space: Space, u: Floats, material: Material) -> Floats:
    """The flux and the strain of one field under each filter: (2, filters, loads)."""
    basis = partial(filters, count=FILTERS_PER_AXIS[len(space.half)])
    return total(space.comm, space.moments(u, material, basis).transpose(0, 2, 1))


def thermal(space: Space, u: Floats, material: Material) -> Floats | None:
    """σ and σ · α, under the first filter and over the whole sample: (2, loads + 1)."""
    if material.solids is None or material.solids.expansions is None:
        return None

    def basis(t: Floats) -> Floats:
        return np.vstack([filters(t, 1), np.ones(len(t))])

    rows = np.zeros(material.moduli.shape)
    rows[:, 0] = np.einsum("pi,pij->pj", material.solids.expansions, material.moduli)
    stress, work = (
        space.moments(u, x, basis)[0] for x in (material, replace(material, moduli=rows))
    )
    return total(space.comm, np.r_[stress, work[:1]][:, [0, -1]].T)


def thermal_record(loads: list[Floats | None]) -> dict[str, Floats]:
    found = [x for x in loads if x is not None]
    return {"thermal": np.stack(found, axis=-1)} if found else {}


def strain_across_holes(space: Space, u: Floats, mean: Floats) -> Floats:
    """The strain under each filter, where some of the box has no cells: (filters, loads).

    By parts it is ∫ w ε(x) − ∫ (u − x) ∇w, and the cells that there are sample the second term.
    """
    d, physics = len(space.half), space.physics
    count, step, box = FILTERS_PER_AXIS[d], 1e-6, np.prod(2 * space.half)
    shares = space.volumes / total(space.comm, space.volumes.sum())
    rest = space.cell_means(u - affine(space, mean)[:, 0]).reshape(physics.components, -1)
    rest = shares * (rest - total(space.comm, rest @ shares)[:, None])
    t = [x / half for x, half in zip(space.centres, space.half, strict=True)]
    values, found = [filters(x, count) for x in t], np.zeros((count**d, physics.loads))
    for axis, (x, half) in enumerate(zip(t, space.half, strict=True)):
        slope = (filters(x + step, count) - filters(x - step, count)) / (2 * step * half)
        factors = [*values[:axis], slope, *values[axis + 1 :]]
        gradient = reduce(lambda a, b: (a[:, None] * b).reshape(len(a) * count, -1), factors)
        along = physics.affine(tuple(np.eye(d)[axis, :, None]), np.eye(physics.loads))
        found -= gradient @ rest.T @ along
    points, weights = legendre.leggauss(count + 4)
    whole = reduce(np.multiply.outer, [filters(points, count) @ weights / 2] * d).ravel()
    return box * (np.outer(whole, mean) + total(space.comm, found))


def filtered(local: Floats) -> tuple[Floats, Floats]:
    """The filtered tensor, and the draws of its error, from moments stacked over the loads.

    They are not yet symmetric: a strongly anisotropic dual must be turned back first.
    """
    flux, strain = local
    inverse = np.linalg.inv(strain[0])
    tensor = flux[0] @ inverse
    return tensor, (flux[1:] - tensor @ strain[1:]) @ inverse


def weakest_strain(local: Floats) -> float:
    """The mean strain in the direction that the loads reach least, over that in the best."""
    return float(1 / np.linalg.cond(local[1, 0]))


def expected_scatter(sample: Sample) -> float:
    """Before any solve: roughly the 95% half-width of the filtered tensor, relative to it.

    To first order log K is the filtered mean of log k, and the other filters give its draws.
    """
    count = FILTERS_PER_AXIS[sample.dimension]
    weights = [filters(np.linspace(-1, 1, 2 * n + 1)[1::2], count) for n in sample.labels.shape]
    weights = [x / x[0].sum() for x in weights]
    for x in weights:  # On the voxels too, the other filters must not see a constant.
        x[1:] -= np.outer(x[1:].sum(axis=1), x[0])
    return float(2 * np.sqrt(np.mean(sample.material.log_means(weights).ravel()[1:] ** 2)))
