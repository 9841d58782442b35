"""The built-in fine model, and the check on the answers of any other."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import SolveError
from ..fine_model import FineMesh, FineModel
from ..parallel import total
from ..solvers.system import FineSystem
from ..spaces.space import Space
from ..tensors import scaled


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


class Conductor:
    """The `FineModel` of a known k. It factorizes A_ε [def_Aeps] once, when first asked."""

    def __init__(self, system: FineSystem, k: Floats) -> None:
        self.system, self.k = system, k
        self._solved: Floats | None = None

    def solve(self, mesh: FineMesh, loads: Floats) -> Floats:
        system, space = self.system, self.system.space
        if self._solved is None:
            system.assemble(scaled(self.k, mesh.weight.reshape(space.volumes.shape)))
            self._solved = system.prepare(floating=True)
        if system.is_direct:
            return system.solve(loads)
        # Start from the best linear field, which is the answer where the medium is uniform.
        linear = space.nodes - total(space.comm, space.nodes[system.pin].sum(axis=0))
        linear *= self._solved[:, None]
        slopes = np.linalg.solve(
            system.energy([linear], linear), total(space.comm, linear.T @ loads)
        )
        return system.solve(loads, start=linear @ slopes)


@dataclass(frozen=True)
class Checked:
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
