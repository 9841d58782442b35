"""The interface between the coupling and a user's solver, whose coefficient it never sees."""

from typing import Protocol, runtime_checkable

from ...base.arrays import Floats, Ints


class FineMesh(Protocol):
    """The grid on which the loads are given. A model from Python gets (−2, 2)^d, on one rank."""

    @property
    def nodes(self) -> Floats:
        """Coordinates: (nodes, d)."""

    @property
    def cells(self) -> Ints:
        """The corners of each box, (cells, 2^d), in the order (0, 0), (0, 1), (1, 0), (1, 1)."""

    @property
    def weight(self) -> Floats:
        """α₂ in each cell: (cells,)."""


@runtime_checkable
class FineModel(Protocol):
    """A solver of the Neumann problem ∫ α₂ k_ε ∇u · ∇v = load(v), equation (30) of the paper.

    In 2D a model may also have a method `dual()` that returns the model of k_ε / det k_ε.
    """

    def solve(self, mesh: FineMesh, loads: Floats) -> Floats:
        """The nodal values of u, up to a constant, for each column of `loads`: (nodes, columns).

        Each load sums to zero. A run may call this several times, always with the same mesh.
        """
