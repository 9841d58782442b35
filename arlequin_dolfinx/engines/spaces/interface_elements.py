"""Interface elements: the two phases at a contact have their own nodes, joined by ∫ [u][v] / R.

That integral is lumped at the nodes, where it is a spring. Lumping adds energy, so conforming
elements still overestimate K.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from ...base.arrays import Floats, Ints, Mask, Sparse
from ...base.graphs import components, first_in_component
from ...base.ranks import Comm, total
from ...media import joints
from ...media.material import Material
from ...physics.physics import Physics
from .lattice import refined
from .unstructured import MeshSpace

# The greatest conductivity of a contact's film, relative to the best phase. A greater one would
# only add rounding errors.
STIFFEST = 1e7


@dataclass(frozen=True)
class Springs:
    """The springs of the whole mesh, which every rank has."""

    ends: Ints  # (2, springs), in the numbering over all ranks
    stiffness: Floats


class InterfaceElementSpace(MeshSpace):
    """A `Space` for one component, on a mesh that is cut along the contacts of one material.

    A jump is part of the mean gradient. So the strain is that of the continuous field Π u, in which
    all the copies of a node have their mean value. Only the flux is computed from u itself.
    """

    def __init__(
        self,
        comm: Comm,
        physics: Physics,
        points: Floats,
        cells: Ints,
        material: Material,
        *,
        shape: tuple[int, ...] | None = None,
        family: str = "Lagrange",
        degree: int = 1,
        shear: Floats | None = None,
    ) -> None:
        assert degree == 1
        labels = refined(material.labels, shape or (len(cells),)).ravel()
        self._labels, self._material = labels.repeat(len(cells) // len(labels)), material
        self._whole, self._shear, self._on_facets = (points, cells), shear, family == "CR"
        self._joints = joints.joints(points, cells, shear)
        whole = self._joints.corners[:, ~self._is_cut(self._joints)]
        nodes = components(whole.reshape(2, -1), cells.size)
        places = np.empty((nodes.max() + 1, points.shape[1]))
        places[nodes] = points[cells.ravel()]
        super().__init__(
            comm,
            physics,
            places,
            nodes.reshape(cells.shape),
            shape=shape,
            family=family,
            shear=shear,
        )
        dofs = self.functions.dofmap
        self.first, self.count = dofs.index_map.local_range[0], dofs.index_map.size_global
        own = dofs.index_map.local_to_global(dofs.list.ravel()).reshape(dofs.list.shape)
        self._numbers = np.empty(cells.shape, int)
        for at, numbers in comm.allgather((self.mesh.topology.original_cell_index, own)):
            self._numbers[at] = numbers

    def springs(
        self, material: Material, weight: Floats | None, *, seam: tuple[int, ...] = ()
    ) -> Springs:
        """Return the springs inside the sample, or else across the `seam` of periodic axes."""
        assert material.contacts is not None
        found = joints.seam(*self._whole, seam, self._shear) if seam else self._joints
        numbers = material.contacts.between(*self._labels[found.cells])
        at = np.flatnonzero(numbers)
        plain = material.contacts.resistances(2 * self.half, material.labels.shape)
        resistances = plain[numbers[at]]
        if len(self.shape) > 1:  # On voxels, a facet takes the resistance of the face it lies in.
            table, codes = material.contacts.on_faces(material.labels, 2 * self.half)
            t = (found.centres[at] / self.half + 1) / 2 * material.labels.shape
            for axis, own in enumerate(codes):
                across = abs(t[:, axis] - t[:, axis].round()) < 1e-6
                resistances[across] = (1 + bool(seam)) * table[
                    own[*(t[across] + 1e-6).astype(int).T]
                ]
        best = material.contacts.films[0] * plain[1] / material.magnitudes.max()
        stiffness = found.areas[at] / np.maximum(resistances, best / STIFFEST)
        # The cells of a cluster that was removed count as pores.
        conducts = refined(material.magnitudes[material.labels] > 0, self.shape).ravel()
        stiffness *= conducts[found.cells[0, at] // self._per_box]
        if weight is not None:
            weights = np.zeros(len(conducts))
            weights[self._boxes] = weight
            weights = np.max(self.comm.allgather(weights), axis=0)
            stiffness *= weights[found.cells[:, at] // self._per_box].mean(axis=0)
        ends = self._ends(found)[:, at]
        return Springs(ends.reshape(2, -1), (stiffness / ends.shape[2]).repeat(ends.shape[2]))

    def masters(self, axes: tuple[int, ...]) -> Ints:
        """Return the unknown that periodicity identifies with each of this rank's unknowns."""
        seam = joints.seam(*self._whole, axes)
        whole = self._ends(seam)[:, ~self._is_cut(seam)]
        masters = first_in_component(whole.reshape(2, -1), self.count)
        return masters[self.first : self.first + self.size]

    def at(self, numbers: Ints, u: Floats) -> Floats:
        """Collective. The rows of u with these numbers, on every rank."""
        own = self._owns(numbers)
        values = np.zeros((*numbers.shape, *u.shape[1:]))
        values[own] = u[numbers[own] - self.first]
        return total(self.comm, values)

    def shared_out(self, loads: Floats | Sparse) -> Floats | Sparse:
        """Collective. Πᵀ loads."""
        copies, mean = self._mean
        own = self._owns(copies)
        shape = (len(copies), self.size)
        pick = scipy.sparse.csr_array(
            (np.ones(own.sum()), (np.flatnonzero(own), copies[own] - self.first)), shape
        )
        picked = self.comm.allreduce(pick @ loads)
        return loads + pick.T @ (mean.T @ picked - picked)

    def strain_integrals(self, weight: Floats, load: int | None = None) -> Floats:
        return self.shared_out(super().strain_integrals(weight, load))

    def strain(self, u: Floats) -> Floats:
        (copies, mean), u = self._mean, u.copy()
        own = self._owns(copies)
        u[copies[own] - self.first] = (mean @ self.at(copies, u))[own]
        return super().strain(u)

    @cached_property
    def _mean(self) -> tuple[Ints, Sparse]:
        """The nodes that have copies, and the matrix Π on them, which weights each by volume."""
        ends = self._ends(self._joints)[:, self._is_cut(self._joints)]
        copies, pairs = np.unique(ends.ravel(), return_inverse=True)
        groups, places = components(pairs.reshape(2, -1), len(copies)), np.arange(len(copies))
        members = scipy.sparse.csr_array(
            (np.ones(len(copies)), (groups, places)), (len(copies),) * 2
        )
        volumes = self.at(copies, self.integrals(np.ones(self.volumes.shape)))
        shares = scipy.sparse.diags_array(volumes / (members @ volumes)[groups])
        return copies, members.T @ members @ shares

    def _is_cut(self, found: joints.Joints) -> Mask:
        """Mark the facets to cut: the contacts, and the walls of pores.

        The nodes of an uncut wall would short-circuit a contact that ends on it.
        """
        assert self._material.contacts is not None
        labels = self._labels[found.cells]
        conducts = self._material.magnitudes[labels] > 0
        return (self._material.contacts.between(*labels) > 0) | (conducts[0] != conducts[1])

    def _ends(self, found: joints.Joints) -> Ints:
        """The unknowns that face each other: (2, joints, unknowns of a facet)."""
        if not self._on_facets:
            return self._numbers.ravel()[found.corners]
        count = self._numbers.shape[1]
        opposite = sum(range(count)) - (found.corners % count).sum(axis=2)
        return self._numbers[found.cells, opposite][..., None]

    def _owns(self, numbers: Ints) -> Mask:
        return (self.first <= numbers) & (numbers < self.first + self.size)
