"""The classical cell problems, as a `Method`: div(k ∇u) = 0 under a mean gradient along each axis.

periodic   u − x is periodic
dirichlet  u = x on the boundary
mixed      u = x on the two sides that face along the load, and no flux through the others
neumann    k ∇u · n = e · n on the boundary
"""

from dataclasses import dataclass, replace

import numpy as np

from .. import windows
from ..arrays import Floats, Mask
from ..backend import PETSc
from ..errors import InputError
from ..media.connectivity import Spanning, on_side, spanning
from ..media.sample import Sample
from ..method import Estimate, Record, Solution
from ..parallel import total
from ..solvers.matrices import multiply
from ..solvers.system import FineSystem
from ..tensors import scaled, symmetric
from .periodic import folding

BLOCKS = 7  # along each axis, over which u − x is averaged to extend it into the pores


@dataclass(frozen=True)
class Solved:
    """The fields of some loads, with the coefficient that they saw."""

    tensor: Floats  # their block of the apparent tensor
    fluctuations: Floats  # u − x: (nodes, loads)
    k: Floats


class CellProblem:
    def __init__(self, system: FineSystem, conditions: str, *, filtered: bool) -> None:
        self.system, self.space = system, system.space
        self.conditions, self.filtered = conditions, filtered
        self._volume = np.prod(2 * self.space.half)
        self._folding: PETSc.Mat | None = None
        self._fields: list[tuple[Floats, Floats]] = []

    def measure(self, sample: Sample) -> Record:
        d, conducting = sample.dimension, sample.magnitudes() > 0
        clusters = None if conducting.all() else spanning(sample, conducting)
        groups = [[i] for i in range(d)] if self.conditions == "mixed" else [list(range(d))]
        tensor, self._fields = np.zeros((d, d)), []
        for axes in groups:
            solved = self._solve(sample, clusters, axes)
            tensor[np.ix_(axes, axes)] = solved.tensor
            for axis, v in zip(axes, solved.fluctuations.T, strict=True):
                v = v if clusters is None else self._extend(v, solved.k)
                self._fields.append((self.space.nodes[:, axis] + v, solved.k))
        # Elements leak through corners, so what nothing spans is zero by rule.
        exempt = clusters is None or self.conditions == "dirichlet"
        spans = np.array((True,) * d if clusters is None else clusters.axes, dtype=float)
        local = np.stack([windows.moments(self.space, u, k) for u, k in self._fields], axis=-1)
        if not exempt:
            # What spans but misses its periodic image only conducts through the loose springs.
            least = sample.magnitudes()[conducting].min(initial=np.inf)
            carries = spans * (tensor.diagonal() > 1e-7 * least)
            tensor = np.where(np.outer(carries, carries), tensor, 0)
            local[0] *= np.outer(carries, carries)
        return {"tensor": tensor, "local": local, "spans": spans}

    def estimate(self, record: Record, start: Floats | None = None) -> Estimate:
        if not self.filtered:
            return Estimate(record["tensor"])
        carries = record["tensor"].diagonal() > 0
        return Estimate(windows.filtered(record["local"])[0] * np.outer(carries, carries))

    def solutions(self, record: Record, tensor: Floats) -> list[Solution]:
        space, solutions = self.space, []
        for axis, (u, k) in enumerate(self._fields):
            corrector = space.gradient(u - space.nodes[:, axis])
            e = np.eye(len(tensor))[axis]
            solutions.append(Solution(e, space.cell_means(u), space.flux(u, k), corrector))
        return solutions

    def sensitivity(self) -> Floats:
        d, t = len(self.space.half), np.linspace(-1, 1, 129)[1::2]
        window = windows.windows(t, 1)[0] if self.filtered else np.ones_like(t)
        return np.multiply.outer(np.eye(d), np.prod(np.meshgrid(*[window] * d), axis=0))

    def _solve(self, sample: Sample, clusters: Spanning | None, axes: list[int]) -> Solved:
        space, loose = self.space, None
        k = sample.conductivities[space.labels(sample)]
        if clusters is not None:
            if self.conditions == "neumann":
                _refuse_insulated_boundary(sample)
            # A cluster that the boundary conditions do not drive would make the matrix singular.
            kept = clusters.across(axes[0]) if self.conditions == "mixed" else clusters.reachable()
            k = scaled(k, space.labels(replace(sample, labels=kept)))
            if not kept.any():
                return Solved(np.zeros((len(axes),) * 2), 0 * space.nodes[:, axes], k)
            if self.conditions == "periodic":
                one_each = space.labels(replace(sample, labels=clusters.representatives()))
                loose = space.node_means(one_each.astype(float)) > 0
        if self.conditions == "neumann":
            return self._under_flux(k)
        # The field x has the energy mean(k), and K may be as small as the harmonic mean.
        shares, sizes = sample.fractions(), sample.magnitudes()
        slack = np.sqrt(1 / (shares @ sizes) / (shares[sizes > 0] @ (1 / sizes[sizes > 0])))
        return self._under_gradient(k, axes, loose, min(slack, 1))

    def _under_gradient(
        self, k: Floats, axes: list[int], loose: Mask | None, slack: float
    ) -> Solved:
        system, comm, x = self.system, self.space.comm, self.space.nodes[:, axes]
        loads = -multiply(system.assemble(k), x)
        energy = -total(comm, x.T @ loads)
        if self.conditions == "periodic":
            fold = self._fold()
            system.fold(fold)
            loads = multiply(fold, loads, transposed=True)
            solved = system.prepare(floating=True, loose=loose)
        else:
            solved = system.prepare(held=(abs(x) > self.space.half[axes] * (1 - 1e-9)).any(axis=1))
        loads *= solved[:, None]
        v = system.solve(loads, slack=slack) * solved[:, None]
        # The energy of x + v, whose error is quadratic in that of v.
        energy += system.energy([v], v) - 2 * total(comm, loads.T @ v)
        if self.conditions == "periodic":
            v = multiply(fold, v)
        return Solved(symmetric(energy) / self._volume, v, k)

    def _under_flux(self, k: Floats) -> Solved:
        system, space = self.system, self.space
        system.assemble(k)
        loads = space.gradient_integrals(np.ones(space.volumes.shape))
        loads *= system.prepare(floating=True)[:, None]
        u = system.solve(loads)
        work = symmetric(2 * total(space.comm, loads.T @ u) - system.energy([u], u))
        tensor = self._volume * np.linalg.inv(work)
        return Solved(tensor, u @ tensor - space.nodes, k)

    def _fold(self) -> PETSc.Mat:
        if not self._folding:  # A matrix that was destroyed is false, too.
            self._folding = folding(self.space)
            self.system.on_close(self._folding.destroy)
        return self._folding

    def _extend(self, v: Floats, k: Floats) -> Floats:
        """Give the pores the mean of v nearby, so that a windowed gradient counts them too."""
        space = self.space
        conducts = k.reshape(*space.volumes.shape, -1)[..., 0] > 0 if k.size else space.volumes > 0
        known = space.node_means(conducts.astype(float)) > 0
        block = np.zeros(len(v), dtype=int)
        for x, half in zip(space.nodes.T, space.half, strict=True):
            # The blocks' edges are at the same distances from both ends, and off the nodes.
            edges = np.linspace(-half, half, BLOCKS + 1)[1:-1] * (1 - 1e-7)
            block = block * BLOCKS + np.searchsorted(edges, x)
        sums, counts = (
            total(space.comm, np.bincount(block, x, BLOCKS ** len(space.half)))
            for x in (v * known, known)
        )
        return np.where(known, v, (sums / np.maximum(counts, 1))[block])


def _refuse_insulated_boundary(sample: Sample) -> None:
    insulates = sample.magnitudes() == 0
    for axis, end in np.ndindex(sample.dimension, 2):
        if insulates[on_side(sample, sample.labels, axis, end)].any():
            raise InputError(
                "Neumann conditions push flux through the whole boundary, and part of it has "
                "k = 0. Use the method mixed, periodic or auto."
            )
