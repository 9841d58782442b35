"""Filtered averages of the flux and the strain, and the filtered tensor that they give.

The first filter is w = Π (1 − t_i²)², where t_i = x_i / L_i and L_i is half the edge length. It
vanishes at the boundary, so the filtered tensor K = sym ⟨w k ε⟩ ⟨w ε⟩⁻¹ hardly depends on the
boundary conditions. The other filters are w times polynomials, orthogonal to w and of the same
norm. Under them k ε − K ε would average to zero in an infinite sample. In a finite one, each gives
a replicate of the statistical error of K.

References
----------
Filtering as a remedy for the boundary error of a cell problem is studied by X. Blanc and C. Le
Bris, Improving on computation of homogenized coefficients in the periodic and quasi-periodic
settings, Netw. Heterog. Media 5 (2010).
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
    """Evaluate the one-dimensional filters, whose products are the filters of a sample.

    Parameters
    ----------
    t : (points,) array
        Positions in [−1, 1], as fractions of half the edge length.
    count : int
        The number of filters.

    Returns
    -------
    (count, points) array
        The first row is (1 − t²)². All rows are orthogonal on [−1, 1], and have the same norm.
    """
    return _orthogonalizer(count) @ _monomials(t, count)


def slopes(t: Floats, count: int) -> Floats:
    """The derivatives of the `filters` with respect to t."""
    step = 1e-6
    return (filters(t + step, count) - filters(t - step, count)) / (2 * step)


def means(dimension: int) -> Floats:
    """The mean of each filter of a sample."""
    count = FILTERS_PER_AXIS[dimension]
    points, weights = legendre.leggauss(count + 4)
    return reduce(np.multiply.outer, [filters(points, count) @ weights / 2] * dimension).ravel()


def _monomials(t: Floats, count: int) -> Floats:
    return (1 - t**2) ** 2 * t ** np.arange(count)[:, None]


@cache
def _orthogonalizer(count: int) -> Floats:
    points, weights = legendre.leggauss(count + 4)
    factor = np.linalg.cholesky(_monomials(points, count) * weights @ _monomials(points, count).T)
    return factor[0, 0] * np.linalg.inv(factor)


def moments(space: Space, u: Floats, material: Material) -> Floats:
    """Integrate the flux and the strain of one field under each filter. Collective.

    Parameters
    ----------
    space : Space
        The discretization of the sample.
    u : (unknowns,) array
        This rank's part of the field.
    material : Material
        The moduli that turn the strain into the flux, in the solvers' units.

    Returns
    -------
    (2, filters, loads) array
        The integrals of the flux, then those of the strain. There are 16 filters in 2D and 27 in
        3D.
    """
    basis = partial(filters, count=FILTERS_PER_AXIS[len(space.half)])
    return total(space.comm, space.moments(u, material, basis).transpose(0, 2, 1))


def thermal(space: Space, u: Floats, material: Material) -> Floats | None:
    """Integrate σ and σ · α under the first filter, and over the whole sample.

    The result has the shape (2, loads + 1). It is None for a material with no thermal expansion α.
    """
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
    """Stack the `thermal` integrals of the loads as an entry of a record, if there are any."""
    found = [x for x in loads if x is not None]
    return {"thermal": np.stack(found, axis=-1)} if found else {}


def strain_across_holes(space: Space, u: Floats, mean: Floats) -> Floats:
    """Integrate the strain under each filter, on a mesh with holes: (filters, loads).

    With x the affine field of the `mean` strain, integration by parts gives ∫ w ε(x) − ∫ (u − x)
    ∇w. The second term is estimated from the meshed part of the box.
    """
    d, physics = len(space.half), space.physics
    count, box = FILTERS_PER_AXIS[d], np.prod(2 * space.half)
    shares = space.volumes / total(space.comm, space.volumes.sum())
    rest = space.cell_means(u - affine(space, mean)[:, 0])(slice(None))
    rest = rest.reshape(physics.components, -1)
    rest = shares * (rest - total(space.comm, rest @ shares)[:, None])
    t = [x / half for x, half in zip(space.centres, space.half, strict=True)]
    values, found = [filters(x, count) for x in t], np.zeros((count**d, physics.loads))
    for axis, (x, half) in enumerate(zip(t, space.half, strict=True)):
        factors = [*values[:axis], slopes(x, count) / half, *values[axis + 1 :]]
        gradient = reduce(lambda a, b: (a[:, None] * b).reshape(len(a) * count, -1), factors)
        along = physics.affine(tuple(np.eye(d)[axis, :, None]), np.eye(physics.loads))
        found -= gradient @ rest.T @ along
    return box * (np.outer(means(d), mean) + total(space.comm, found))


def filtered(local: Floats) -> tuple[Floats, Floats]:
    """Compute the filtered tensor, and replicates of its statistical error.

    Parameters
    ----------
    local : (2, filters, loads, loads) array
        The `moments` of each load's field, stacked along the last axis.

    Returns
    -------
    tensor : (loads, loads) array
        ⟨w k ε⟩ ⟨w ε⟩⁻¹, in the unit of the moduli.
    replicates : (filters − 1, loads, loads) array
        One for each further filter, in the same unit.

    Notes
    -----
    Neither is made symmetric here. Keller's dual of a strongly anisotropic medium must be
    transformed back first.
    """
    flux, strain = local
    inverse = np.linalg.inv(strain[0])
    tensor = flux[0] @ inverse
    return tensor, (flux[1:] - tensor @ strain[1:]) @ inverse


def weakest_strain(local: Floats) -> float:
    """Return the least singular value of the filtered strains, relative to the greatest.

    A small value means that the loads hardly probe some direction.
    """
    return float(1 / np.linalg.cond(local[1, 0]))


def expected_scatter(sample: Sample) -> float:
    """Predict the relative 95% half-width of the filtered tensor, roughly and with no solve.

    To first order in the contrast, log K is the filtered mean of log k. The means of log k under
    the other filters are replicates of its error.
    """
    count = FILTERS_PER_AXIS[sample.dimension]
    weights = [filters(np.linspace(-1, 1, 2 * n + 1)[1::2], count) for n in sample.labels.shape]
    weights = [x / x[0].sum() for x in weights]
    for x in weights:  # Make the discrete filters after the first orthogonal to constants.
        x[1:] -= np.outer(x[1:].sum(axis=1), x[0])
    return float(2 * np.sqrt(np.mean(sample.material.log_means(weights).ravel()[1:] ** 2)))
