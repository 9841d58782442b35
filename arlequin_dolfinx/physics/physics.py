"""What the engines and the methods know of the equation div(k ε(u)) = 0."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats, Mask, Points
from ..base.tensors import correlations, power

type Expr = Any  # of UFL


@dataclass(frozen=True)
class LoadGroup:
    """Loads that share their boundary conditions."""

    loads: list[int]
    held: tuple[tuple[int, ...], ...]  # for each component, the axes on whose faces it is held


@dataclass(frozen=True)
class Physics(ABC):
    """A linear, symmetric problem with the energy ∫ ε(u) · k ε(u), for a field u in d dimensions.

    The strain ε has `loads` entries, so a modulus k is a number or a matrix (loads, loads), and so
    is the effective tensor. In an array of unknowns, the components of a node follow each other.
    """

    dimension: int

    # Whether there are schemes that conserve its flux, and so err on the low side.
    has_conservative_scheme = False
    # For messages: the letter of its tensor, and the names of the two means that bound it.
    symbol, mean_bounds = "K", "Wiener"

    @property
    @abstractmethod
    def gradients(self) -> Floats:
        """(loads, components, d), orthonormal: entry l of the strain is gradients[l] : ∇u."""

    @property
    @abstractmethod
    def load_names(self) -> tuple[str, ...]:
        """For messages: the diagonal entry of the tensor that each load sets."""

    @property
    def loads(self) -> int:
        return len(self.gradients)

    @property
    def components(self) -> int:
        return self.gradients.shape[1]

    @property
    def degree(self) -> int:
        """Of the elements on a mesh of simplices."""
        return 1

    @property
    def dilatation(self) -> Floats | None:
        """A unit strain of which the fine model sees only the mean over each cell."""
        return None

    @property
    def scales(self) -> Floats:
        """Each entry of the flux, over the one that users know. The strain has the inverse."""
        return np.ones(self.loads)

    def for_users(self, tensor: Floats) -> Floats:
        return tensor / np.outer(self.scales, self.scales)

    @property
    def mixed_conditions(self) -> list[LoadGroup]:
        """The conditions `mixed`, which a medium with three mirror planes meets by itself."""
        return [LoadGroup([i], (tuple(self.axes(i)),) * self.components) for i in range(self.loads)]

    @property
    def orthotropic(self) -> Mask:
        """The entries of the tensor that such a medium has, and so those that plates give."""
        found = np.zeros((self.loads,) * 2, bool)
        for group in self.mixed_conditions:
            found[np.ix_(group.loads, group.loads)] = True
        return found

    def off_axis_anisotropy(self, tensor: Floats) -> Floats:
        """The correlations between the loads of different plates."""
        shape = correlations(tensor)
        root = power(shape * self.orthotropic, -0.5)
        return root @ shape @ root

    def isotropic(self, tensor: Floats) -> Floats:
        """The nearest such tensor."""
        return np.nanmean(tensor.diagonal()) * np.eye(len(tensor))

    def contrast(self, extremes: Floats) -> float:
        """Between phases with these least and greatest eigenvalues, all above 0: (phases, 2)."""
        return float(extremes.max() / extremes.min())

    @property
    def value_shape(self) -> tuple[int, ...]:
        """Of u, as DOLFINx takes it."""
        return () if self.components == 1 else (self.components,)

    @abstractmethod
    def strain(self, u: Expr) -> Expr:
        """ε(u), a vector in UFL. Every form is written with it."""

    @property
    @abstractmethod
    def null_mode_count(self) -> int:
        """The number of independent fields with no strain."""

    @abstractmethod
    def null_modes(self, points: Points) -> Floats:
        """The fields with no strain, the translations first: (unknowns, modes)."""

    def affine(self, points: Points, strains: Floats | None = None) -> Floats:
        """The fields with these uniform strains, by default the unit ones: (unknowns, columns)."""
        slopes = self.gradients if strains is None else np.tensordot(strains.T, self.gradients, 1)
        shape = np.broadcast_shapes(*(x.shape for x in points))
        fields = np.empty((len(slopes), *shape, self.components))
        for column, component in np.ndindex(slopes.shape[:2]):
            *terms, last = (a * x for a, x in zip(slopes[column, component], points, strict=True))
            np.add(sum(terms), last, out=fields[column, ..., component])
        return fields.reshape(len(slopes), fields[0].size).T

    def affine_work(self, points: Points, forces: Floats) -> Floats:
        """affine(points)ᵀ forces, without those fields: (loads, columns)."""
        shape = np.broadcast_shapes(*(x.shape for x in points))
        nodal, nodes = (
            forces.T.reshape(forces.shape[1], *shape, self.components),
            range(2, 2 + len(shape)),
        )
        moments = [
            np.einsum(nodal, [0, *nodes, 1], np.broadcast_to(x, shape), nodes, [0, 1])
            for x in points
        ]
        return np.einsum("lca,anc->ln", self.gradients, moments)

    def axes(self, load: int) -> list[int]:
        """Those along which the affine field of a load varies: its held faces lie across them."""
        return np.flatnonzero(self.gradients[load].any(axis=0)).tolist()

    @property
    def has_keller_dual(self) -> bool:
        """Whether the dual problem is the primal one of the `turned` moduli and loads."""
        return False

    def keller_dual(self, k: Floats) -> Floats:
        """Of numbers (n,) or matrices (…, loads, loads). It is its own inverse."""
        raise NotImplementedError

    def keller_load(self, strain: Floats) -> Floats:
        raise NotImplementedError

    def isotropic_bounds(self, k: Floats, fractions: Floats) -> tuple[Floats, Floats] | None:
        """Hashin and Shtrikman's, which hold for an isotropic tensor; None where there are none."""
        return None
