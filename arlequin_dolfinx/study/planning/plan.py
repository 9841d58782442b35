"""Every choice of a run. `choices.py` makes each once, and the rest of the code only reads them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from ...base.arrays import Floats, Mask
from ...case.settings import Case
from ...media.sample import Medium, Sample
from ...methods.arlequin.fine_model import FineModel
from ...methods.arlequin.unknowns import unknowns
from ...physics.physics import Physics

# Of the fields: "pieces" stay on their ranks, and the "whole" goes to rank 0.
type Wanted = Literal["none", "pieces", "whole"]


@dataclass(frozen=True)
class FormulationPlan:
    """Conforming elements overestimate K, and are the primal formulation. The dual underestimates it.

    Where the physics can be `turned`, the dual is the same method on the turned moduli and loads.
    Otherwise it conserves flux: the two-point scheme on voxels, Crouzeix–Raviart on simplices.
    """

    name: str
    conforming: bool
    is_keller: bool


PRIMAL = FormulationPlan("primal", conforming=True, is_keller=False)
KELLER_DUAL = FormulationPlan("dual", conforming=True, is_keller=True)
CONSERVATIVE_DUAL = FormulationPlan("dual", conforming=False, is_keller=False)


@dataclass(frozen=True)
class SolverPlan:
    """The fields are keys of the result's `engine`."""

    name: str  # "voxels" or "assembled"
    solver: str  # "mumps", or the multigrid: "geometric", "algebraic" or "aggregation"
    threads: int
    reason: str


@dataclass(frozen=True)
class Plan:
    asked: Case
    case: Case  # with each "auto" settled: the method, the refinement and M among them
    medium: Medium
    cores: int  # that each rank may use
    sample: Sample  # the first draw, by which all draws are judged
    black_box: FineModel | None
    physics: Physics
    formulations: tuple[FormulationPlan, ...]
    solver: SolverPlan
    krylov: float | None  # the tolerance of the coupling's Krylov steps; None to solve for all of S
    reasons: Mapping[str, str]  # for "method", "sides" and "solver"
    warnings: tuple[str, ...]
    is_default: bool  # whether `auto` chose freely, and so may correct the method's plain result
    coupling_share: float  # of the default on a uniform sample, which fades as the contrast rises
    intercepts: float  # changes of phase along a line across the sample, for the default
    is_repeated: bool = False  # whether many like runs follow, which share the kernels' loading

    @property
    def is_coupling(self) -> bool:
        return is_coupling(self.case)

    @property
    def realizations(self) -> int:
        return self.case.ensemble.realizations or 1

    @property
    def direction(self) -> Floats:
        """The unit mean strain of a fit that takes one load."""
        direction = np.array(self.case.coupling.direction or np.eye(self.physics.loads)[0])
        return direction / np.linalg.norm(direction)

    @property
    def identified(self) -> Mask:
        """The entries of the tensor that the run determines."""
        if self.is_coupling:
            return unknowns(self.case.fit.unknown, self.direction).identified
        return self.physics.orthotropic | self.is_default | (not self.is_between_plates)

    @property
    def is_between_plates(self) -> bool:
        """Then the method itself gives only the orthotropic entries."""
        return self.case.method == "mixed" and not self.case.classical.filter

    @property
    def is_whole_period(self) -> bool:
        """Then the sample's tensor is the material's."""
        case = self.case
        return self.medium.periodic and case.method == "periodic" and not case.classical.filter

    def for_own_medium(self) -> Self:
        """With the first formulation alone, or with the primal where the first solves another medium."""
        return replace(
            self, formulations=(PRIMAL if self.formulations[0].is_keller else self.formulations[0],)
        )


def is_coupling(case: Case) -> bool:
    return case.method in ("arlequin", "interface")
