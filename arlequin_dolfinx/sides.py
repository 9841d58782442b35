"""The primal and the dual side of a run, each a method on a space, and their mean.

Conforming elements overestimate K. The dual underestimates it. In 2D it is Keller's duality: the
same method on k / det k, with the load turned by a right angle, gives K / det K. In 3D and with
pores it is a scheme that conserves flux: two-point on voxels, Crouzeix–Raviart on simplices.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from . import tensors, windows
from .arrays import Floats, Mask
from .case.settings import Case
from .choice import COUPLINGS, fine_shape
from .classical.cell_problems import CellProblem
from .coupling.arlequin import Coupling
from .coupling.coarse import CoarseModel
from .coupling.conductor import Checked
from .coupling.monolithic import MonolithicCoupling
from .errors import InputError
from .fine_model import FineModel
from .fit.unknowns import unknowns
from .geometry.meshes import lattice_cells, lattice_points
from .geometry.regions import half_sides, lay_out
from .media import statistics
from .media.sample import Sample
from .method import Estimate, Method, Record, Step
from .parallel import Comm
from .solvers.linear import SolverLog
from .solvers.system import FineSystem
from .spaces.elements import ElementGrid
from .spaces.space import Space
from .spaces.two_point import TwoPointGrid
from .spaces.unstructured import MeshSpace

_SWAPPED = {"dirichlet": "neumann", "neumann": "dirichlet"}


class Side:
    """A method, with the way from the user's conductivities to its own and back."""

    def __init__(self, build: Callable[[], Method], *, unit: float, turned: bool) -> None:
        self._build, self.unit, self.turned = build, unit, turned

    @cached_property
    def method(self) -> Method:
        """Built when first needed, so that one side's memory is free before the next starts."""
        return self._build()

    def release(self) -> None:
        vars(self).pop("method").system.close()

    def inward(self, k: Floats) -> Floats:
        """From scalars (n,) or tensors (…, d, d) in the user's unit."""
        k = k / self.unit
        if not self.turned:
            return k
        return 1 / k if k.ndim == 1 else tensors.turned(k)

    def outward(self, tensor: Floats) -> Floats:
        return self.unit * tensors.symmetric(tensors.turned(tensor) if self.turned else tensor)

    def measure(self, sample: Sample) -> Record:
        return self.method.measure(
            replace(sample, conductivities=self.inward(sample.conductivities))
        )

    def estimate(self, record: Record, start: Floats | None = None) -> Estimate:
        found = self.method.estimate(record, None if start is None else self.inward(start))
        history = tuple(Step(self.outward(step.tensor), step.misfit) for step in found.history)
        return replace(found, tensor=self.outward(found.tensor), history=history)

    def local(self, record: Record) -> tuple[Floats, Floats]:
        """The filtered tensor and the draws of its error, in the user's unit."""
        tensor, errors = windows.filtered(record["local"])
        tensor_out, step = self.outward(tensor), 1e-6
        return tensor_out, (self.outward(tensor + step * errors) - tensor_out) / step


@dataclass(frozen=True)
class Workshop:
    """Builds the sides of one case on one communicator, sharing what they have in common."""

    case: Case
    sample: Sample
    comm: Comm
    log: SolverLog
    black_box: FineModel | None = None
    _systems: dict[bool, FineSystem] = field(default_factory=dict, init=False)

    def sides(self) -> dict[str, Side]:
        scheme, sides = self.case.mesh.scheme, {}
        if scheme != "dual":
            sides["primal"] = self.side()
        if scheme != "primal" and (why := self.why_no_dual()) is None:
            by_turning = self.sample.dimension == 2 and not statistics.has_pores(self.sample)
            sides["dual"] = self.side(turned=by_turning, conforming=by_turning)
        if not sides:
            raise InputError(f"There is no dual side {why}. Set mesh.scheme to primal.")
        return sides

    def why_no_dual(self) -> str | None:
        sample, k = self.sample, self.sample.conductivities
        if self.black_box is not None:
            offered = sample.dimension == 2 and hasattr(self.black_box, "dual")
            return None if offered else "for a fine model that offers none"
        if sample.mesh is not None or (sample.dimension == 2 and not statistics.has_pores(sample)):
            return None
        if k.ndim > 1 and (k * (1 - np.eye(sample.dimension))).any():
            return "for voxels with off-diagonal entries in 3D or with pores"
        return None

    def side(self, *, turned: bool = False, conforming: bool = True) -> Side:
        def build() -> Method:
            with self.log.clock("mesh"):
                return self._method(self._system(conforming), side, conforming)

        side = Side(build, unit=statistics.typical_conductivity(self.sample), turned=turned)
        return side

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        # Freeing is collective, and after a failure the other ranks may be anywhere.
        if failure is None or self.comm.size == 1:
            for system in self._systems.values():
                system.close()

    @cached_property
    def coarse(self) -> CoarseModel:
        shape = fine_shape(self.sample) if self.sample.mesh is None else None
        regions = lay_out(self.case, self.sample.extent, shape)
        return CoarseModel(regions, triangles=self._triangles)

    @property
    def _triangles(self) -> bool:
        return self.case.mesh.cells == "triangles" and self.sample.dimension == 2

    def _space(self, conforming: bool) -> Space:
        sample, shape, half = self.sample, fine_shape(self.sample), half_sides(self.sample.extent)
        if sample.mesh is not None:
            points = (2 * sample.mesh.points / sample.extent - 1) * half
            family = "Lagrange" if conforming else "CR"
            return MeshSpace(self.comm, points, sample.mesh.cells, family=family)
        if not conforming:
            return TwoPointGrid(self.comm, half, shape)
        if self.case.solver.route == "condensed":
            return ElementGrid(self.comm, half, shape, triangles=self._triangles)
        points = lattice_points(
            [np.linspace(-x, x, n + 1) for x, n in zip(half, shape, strict=True)]
        )
        cells = lattice_cells([n + 1 for n in shape], triangles=self._triangles)
        return MeshSpace(self.comm, points, cells, shape=shape)

    def _system(self, conforming: bool) -> FineSystem:
        if conforming not in self._systems:
            contrast = statistics.contrast(self.sample)
            space = self._space(conforming)
            self._systems[conforming] = FineSystem(
                space, self.case.solver, self.log, contrast=contrast
            )
        return self._systems[conforming]

    def _method(self, system: FineSystem, side: Side, conforming: bool) -> Method:
        case, d = self.case, self.sample.dimension
        if case.method not in COUPLINGS:
            conditions = _SWAPPED.get(case.method, case.method) if side.turned else case.method
            return CellProblem(system, conditions, filtered=case.classical.filter)
        direction, model = load_direction(case, d), self.black_box
        if side.turned:
            direction = np.array([-direction[1], direction[0]])
            model = model and model.dual()  # type: ignore[attr-defined]
        start = (
            None if case.fit.start is None else side.inward(tensors.as_tensor(case.fit.start, d))
        )
        # The mixed form is that of conforming elements. The other schemes are always condensed.
        monolithic = case.solver.route == "monolithic" and conforming
        return (MonolithicCoupling if monolithic else Coupling)(
            case,
            system,
            self.coarse,
            unknowns(case.fit.unknown, direction),
            start=start,
            black_box=None if model is None else Checked(model),
        )


def load_direction(case: Case, dimension: int) -> Floats:
    direction = np.array(case.coupling.direction or np.eye(dimension)[0])
    return direction / np.linalg.norm(direction)


def identified(case: Case, dimension: int) -> Mask:
    """The entries of the tensor that the case determines."""
    if case.method in COUPLINGS:
        return unknowns(case.fit.unknown, load_direction(case, dimension)).identified
    diagonal_only = case.method == "mixed" and not case.classical.filter
    return np.eye(dimension, dtype=bool) | (not diagonal_only)


def combine(case: Case, found: dict[str, Floats]) -> dict[str, Floats]:
    """The tensors of the sides, with the reported "tensor" among them."""
    if len(found) == 1:
        return {**found, "tensor": next(iter(found.values()))}
    primal, dual = found["primal"], found["dual"]
    if case.method not in COUPLINGS or case.fit.unknown != "column":
        return {**found, "tensor": mean_of_sides(primal, dual)}
    i, tensor = int(np.abs(load_direction(case, len(primal))).argmax()), primal.copy()
    if len(primal) == 2:
        # The turned column gives K_jj / det K and K_ij / K_jj. With the primal's K_ij, that is K_ii.
        j, dual = 1 - i, dual.copy()
        dual[i, i] = (np.linalg.det(dual) + primal[i, j] * dual[i, j]) / dual[j, j]
    tensor[i, i] = np.sqrt(primal[i, i] * dual[i, i])
    return {"primal": primal, "dual": dual, "tensor": tensor}


def mean_of_sides(primal: Floats, dual: Floats) -> Floats:
    """The geometric mean, on the axes that conduct.

    Two nearly singular tensors whose axes differ a little have a geometric mean far below both.
    Then the plain mean is the honest one.
    """
    conducts = np.flatnonzero((primal.diagonal() > 0) & (dual.diagonal() > 0))
    block, mean = np.ix_(conducts, conducts), np.zeros_like(primal)
    if len(conducts):
        mean[block] = tensors.geometric_mean(primal[block], dual[block])
    lowest = np.minimum(primal.diagonal(), dual.diagonal())
    return (primal + dual) / 2 if (mean.diagonal() < 0.999 * lowest).any() else mean
