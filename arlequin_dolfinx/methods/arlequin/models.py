"""The built-in fine model, and the check on the answers of any other."""

import math
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Ints, slabs
from ...base.errors import SolveError
from ...base.ranks import total
from ...engines.engine import Engine, Operator
from ...engines.spaces.space import Space, affine, some_of
from .fine_model import FineMesh, FineModel


@dataclass(frozen=True)
class WeightedMesh:
    """The `FineMesh` of a space."""

    space: Space
    cell_weight: Floats

    @property
    def nodes(self) -> Floats:
        return self.space.nodes.copy()

    @property
    def cells(self) -> Ints:
        return self.space.cells()

    @property
    def weight(self) -> Floats:
        return self.cell_weight.flatten()


@dataclass
class KnownModel:
    """The `FineModel` of a known material. `operator` is A_ε, equation (14) of the paper."""

    engine: Engine
    operator: Operator
    tolerance: float
    opened: ExitStack = field(default_factory=ExitStack)  # the context of the operator

    def close(self) -> None:
        """Free the operator after its last solve, and before its context ends. Collective."""
        self.opened.close()
        del self.operator

    def solve(self, mesh: FineMesh, loads: Floats) -> Floats:
        # The error of S is linear in that of these fields, and the fit uses all its columns, so the
        # tolerance is tighter.
        return self.respond(loads, self.tolerance / 10)

    def respond(self, loads: Floats, tolerance: float | None = None) -> Floats:
        tolerance = tolerance or self.tolerance
        if self.engine.is_direct:
            return self.operator.solve(loads, tolerance=tolerance)
        # Start from the best affine field, which is the answer where the medium is uniform.
        strains = np.linalg.solve(self._affine_energy, self._on_affine(loads))
        return self.operator.solve(loads, tolerance=tolerance, start=strains)

    @cached_property
    def _affine_energy(self) -> Floats:
        space = self.engine.space
        fields = [affine(space, e)[:, 0] for e in np.eye(space.physics.loads)]
        return np.array([self.operator.energy(fields, x) for x in fields])

    def _on_affine(self, loads: Floats) -> Floats:
        space, physics = self.engine.space, self.engine.space.physics
        shape = (*np.broadcast_shapes(*(x.shape for x in space.points)), physics.components)
        plane = math.prod(shape[1:])

        def part(at: slice) -> Floats:
            rows = loads[at.start * plane : at.stop * plane]
            return physics.affine_work(some_of(space.points, at), rows)

        nothing = np.zeros((physics.loads, loads.shape[1]))
        return total(space.comm, sum(space.team.map(part, list(slabs(shape))), nothing))


@dataclass(frozen=True)
class BlackBox:
    """A user's model, whose answers are checked before they are trusted."""

    model: FineModel

    def solve(self, mesh: FineMesh, loads: Floats) -> Floats:
        fields = np.asarray(self.model.solve(mesh, loads.copy()), dtype=float)
        if fields.shape != loads.shape or not np.isfinite(fields).all():
            raise SolveError(
                f"The fine model must answer with finite values in the shape of the loads, "
                f"{loads.shape}. Its answer has the shape {fields.shape}."
            )
        work = loads.T @ fields
        if work.diagonal().min() <= 0 or abs(work - work.T).max() > 1e-2 * work.max():
            raise SolveError(
                "The fine model's answers are not those of a conductor: the product of the loads "
                "and the fields must be symmetric, with a positive diagonal. Check the signs, the "
                "order of the nodes and the model's own tolerance."
            )
        return fields
