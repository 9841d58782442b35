"""The stress and the strain in a solid as 3D tensors, computed from the stress in `Fields`."""

import numpy as np

from ...base.arrays import Floats, Ints
from ...physics.elasticity import Elasticity
from ..stream import Header

# Where each of Voigt's components goes in ParaView's order, which is xx, yy, zz, xy, yz, xz.
_PARAVIEW = {2: [0, 1, 3], 3: [0, 1, 2, 4, 5, 3]}


def stress_in_space(header: Header, stress: Floats, labels: Ints) -> Floats:
    """The stress (cells, 6) in ParaView's order, from the stress (cells, loads) in Voigt's."""
    return _in_space(header, stress, stress * _physics(header).scales, labels, "strain")


def strain_in_space(header: Header, stress: Floats, labels: Ints) -> Floats:
    """The strain (cells, 6) that goes with this stress, with tensor shears. It is 0 in a void."""
    scales = _physics(header).scales
    phases, places = np.unique(labels, return_inverse=True)  # A continuous field has very many.
    compliances = np.linalg.pinv(header.sample.conductivities[phases], 1e-14, hermitian=True)
    compliances *= scales
    strain = np.zeros_like(stress)
    for column, own in zip(stress.T, compliances.transpose(2, 0, 1), strict=True):
        strain += own.astype(stress.dtype)[places] * column[:, None]
    return _in_space(header, strain / scales.astype(stress.dtype), strain, labels, "stress")


def von_mises(stress: Floats) -> Floats:
    """The von Mises stress, from stresses (cells, 6) in ParaView's order."""
    normal, size = stress[:, :3], abs(stress).max(initial=0) or 1
    squares = (((normal - np.roll(normal, 1, axis=1)) / size) ** 2).sum(axis=1) / 2
    return size * np.sqrt(squares + 3 * ((stress[:, 3:] / size) ** 2).sum(axis=1))


def _in_space(header: Header, values: Floats, mandel: Floats, labels: Ints, plane: str) -> Floats:
    """Reorder for ParaView. In 2D the entry zz is 0, unless the plane condition is `plane`."""
    physics, solids = _physics(header), header.sample.material.solids
    assert solids is not None
    found = np.zeros((len(values), 6), values.dtype)
    found[:, _PARAVIEW[physics.dimension]] = values
    if physics.dimension == 2 and physics.plane == plane:
        found[:, 2] = (solids.lateral[labels] * mandel).sum(axis=1)
    return found


def _physics(header: Header) -> Elasticity:
    assert isinstance(header.physics, Elasticity)
    return header.physics
