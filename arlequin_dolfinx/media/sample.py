"""What the solvers get from a medium: one box of material, and a way to draw more."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints
from .material import Material


@dataclass(frozen=True)
class Simplices:
    """Triangles or tetrahedra that fill the box [0, extent]."""

    points: Floats  # (nodes, d)
    cells: Ints  # (cells, d + 1)

    def volumes(self) -> Floats:
        edges = self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]
        return np.abs(np.linalg.det(edges)) / (2 if edges.shape[1] == 2 else 6)


@dataclass(frozen=True)
class Sample:
    """A box of material. Voxels are indexed [x, y] or [x, y, z], with y upwards."""

    material: Material
    extent: tuple[float, ...]  # the sides of the box, in the user's unit of length
    refine: int = 1  # fine cells along each side of a voxel
    mesh: Simplices | None = None
    origin: tuple[float, ...] | None = None  # the lower corner, where it is not 0

    @property
    def labels(self) -> Ints:
        return self.material.labels

    @property
    def conductivities(self) -> Floats:
        return self.material.moduli

    @property
    def names(self) -> tuple[str, ...]:
        return self.material.names

    @property
    def dimension(self) -> int:
        return len(self.extent)

    @property
    def fine_shape(self) -> tuple[int, ...]:
        """The counts of fine cells along each axis; on a mesh, the one count of all."""
        return tuple(count * self.refine for count in self.labels.shape)

    @property
    def node_count(self) -> int:
        if self.mesh is not None:
            return len(self.mesh.points)
        return math.prod(count + 1 for count in self.fine_shape)

    def fractions(self) -> Floats:
        """The share of the volume that each phase fills."""
        if self.mesh is None:
            totals = self.material.counts
        else:
            totals = np.bincount(self.labels, self.mesh.volumes(), len(self.conductivities))
        return totals / totals.sum()

    def magnitudes(self) -> Floats:
        """One number for each phase: k, or the mean of its eigenvalues."""
        return self.material.magnitudes

    def cut(self, box: tuple[slice, ...]) -> Self:
        """Some of the voxels, as a sample of their own."""
        part = self.material.cut(box)
        extent = np.divide(self.extent, self.labels.shape) * part.labels.shape
        return replace(self, material=part, extent=tuple(extent.tolist()), origin=None)

    def digest(self) -> str:
        digest = self.material.digest()
        digest.update((np.array(self.extent) / self.extent[0]).astype("<f4").tobytes())
        return digest.hexdigest()


@dataclass(frozen=True)
class Law:
    """Exact expectations of a stationary random medium, for variance reduction.

    Both are of `Sample.magnitudes()` at a voxel.
    """

    mean: float
    mean_log: float | None  # None where k can be 0
    lag: int | None  # voxels over which k decorrelates; None unless the axes are exchangeable


@dataclass(frozen=True)
class Medium:
    """A numbered family of samples on one grid. `draw(m)` depends on the seed and m alone."""

    draw: Callable[[int], Sample]
    count: int | None = 1  # how many there are; None for no end
    law: Law | None = None
    feature_size: float | None = None  # ε, in the unit of `extent`, where the medium states it
    warnings: tuple[str, ...] = ()
    staircase: bool = False  # whether its voxels stand for curved phases
    error: float = 0.0  # relative, in K, from sampling a formula at the centres of the voxels
