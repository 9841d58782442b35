"""The choices of the coupling form C, each as the loads that it gives."""

import numpy as np
import scipy.sparse

from ..arrays import Floats
from ..parallel import total
from ..solvers.matrices import Sparse, product
from ..spaces.space import Space


def h1_loads(space: Space, overlap: Floats, hats: Sparse) -> Sparse:
    """The paper's C(u, φ) = ∫_{D_c} ∇u · ∇φ + u φ [def_C], for the indicator `overlap` of D_c."""
    matrix = space.matrix(overlap, mass=overlap)
    loads = product(space.comm, matrix, hats)
    matrix.destroy()
    return loads


def lumped_loads(masses: Floats, hats: Sparse) -> Sparse:
    """C(u, φ) = Σ mass u φ over the nodes. It shares its pattern's memory with `hats`."""
    values = hats.data * np.repeat(masses, np.diff(hats.indptr))
    return scipy.sparse.csr_array((values, hats.indices, hats.indptr), shape=hats.shape)


def relative_conductivity(space: Space, k: Floats) -> Floats:
    """ρ = k / mean(k). With C(u, φ) = ∫_{D_c} ρ u φ, flux enters where it can be carried."""
    magnitude = k if k.ndim == space.volumes.ndim else np.trace(k, axis1=-2, axis2=-1)
    return (
        magnitude * np.prod(2 * space.half) / total(space.comm, (magnitude * space.volumes).sum())
    )


def boundary_masses(normal_loads: Floats) -> Floats:
    """∮ v, for the mortar form C(u, φ) = ∮ u φ, from ∮ n v: on a box n is along one axis."""
    masses = np.abs(normal_loads).sum(axis=1)
    return masses * (masses > 1e-9 * masses.max(initial=0))
