"""What the methods ask of a discretization of the sample."""

from collections.abc import Callable
from typing import Protocol

from ..arrays import Floats, Ints
from ..backend import PETSc
from ..media.sample import Sample
from ..parallel import Comm


class Space(Protocol):
    """Nodal functions on the sample, spread over the ranks of `comm`.

    A nodal array has one row for each node that this rank owns. A cell array has the shape of
    `volumes`, followed by (d, d) for a tensor, and covers the cells that this rank assembles.
    """

    comm: Comm
    half: Floats  # the sample is the box from −half to half
    centres: tuple[Floats, ...]  # of the cells: one array for each axis, which broadcast together

    @property
    def volumes(self) -> Floats:
        """0 for a cell that another rank owns."""

    @property
    def nodes(self) -> Floats:
        """(nodes, d)."""

    def cells(self) -> Ints:
        """The nodes of each cell, on one rank: (cells, corners)."""

    def labels(self, sample: Sample) -> Ints:
        """The sample's label in each cell."""

    def matrix(
        self, k: Floats, *, mass: Floats | None = None, reuse: PETSc.Mat | None = None
    ) -> PETSc.Mat:
        """∫ k ∇u · ∇v + mass u v, into the matrix of an earlier, like call if one is given."""

    def integrals(self, density: Floats) -> Floats:
        """∫ density v, for each basis function v."""

    def gradient_integrals(self, weight: Floats) -> Floats:
        """∫ weight ∇v: (nodes, d)."""

    def node_means(self, field: Floats) -> Floats:
        """The mean of a cell array around each node."""

    def cell_means(self, u: Floats) -> Floats: ...

    def gradient(self, u: Floats) -> Floats:
        """The mean of ∇u in each cell: (d, *cells)."""

    def flux(self, u: Floats, k: Floats) -> Floats:
        """The mean of k ∇u in each cell: (d, *cells)."""

    def moments(self, field: Floats, basis: Callable[[Floats], Floats]) -> Floats:
        """∫ field Π_i basis(x_i / half_i)[a_i] on this rank, flattened over (a_1, …, a_d)."""

    def gather(self, field: Floats) -> Floats | None:
        """A whole cell array on rank 0, ordered as the sample's fine cells are."""

    def prolongations(self) -> list[PETSc.Mat]:
        """For geometric multigrid, finest first; none if the space has no hierarchy."""
