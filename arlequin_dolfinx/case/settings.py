"""Every setting but the medium's: one frozen record for each section of the case file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from .medium import MediumSettings
from .solid import EXAMPLE, Solid
from .values import Conductivity, Count, Flag, Length, Number, Section, Share

MethodName = Literal["auto", "arlequin", "interface", "periodic", "dirichlet", "neumann", "mixed"]


class MeshSettings(Section):
    """The meshes. Lengths are in units in which the sample's edge length is 4."""

    fine_size: Length | None = None
    coarse_size: Length = 1.0
    refine: Count = 1
    scheme: Literal["both", "primal", "dual"] = "both"
    cells: Literal["auto", "boxes", "triangles", "conforming"] = "auto"


class CouplingSettings(Section):
    enrich: Flag = True
    weights: Literal["linear", "constant", "smooth"] = "linear"
    operator: Literal["auto", "h1", "weighted"] = "auto"
    boundary: Literal["all", "sides"] = "all"
    direction: tuple[Number, ...] | None = None
    overlap_width: Annotated[Length, Field(lt=2)] = 1.0
    outer_width: Length = 2.0


class ClassicalSettings(Section):
    filter: Flag = False
    sides: Literal["insulated", "periodic", "sealed"] = "insulated"


class FitSettings(Section):
    unknown: Literal["tensor", "column", "scalar"] = "tensor"
    optimizer: Literal["newton", "nelder-mead"] = "newton"
    start: Conductivity | None = None
    improve_start: Flag = True
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 1e-6
    max_iterations: Count | None = None


class SolverSettings(Section):
    route: Literal["condensed", "monolithic"] = "condensed"
    linear: Literal["auto", "mumps", "fieldsplit", "multigrid"] = "auto"
    engine: Literal["auto", "voxels", "assembled"] = "auto"
    threads: Annotated[Count, Field(le=1024)] | None = None
    boundary_data: Literal["lifting", "penalty"] = "lifting"
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 1e-4
    multiplier_tolerance: Annotated[Number, Field(gt=0, lt=1)] | None = None
    max_iterations: Count = 1000
    petsc_options: dict[str, str | bool | int | float] = Field(default_factory=dict)


class EnsembleSettings(Section):
    realizations: Count | None = None
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    selection: Literal["none", "sqs", "balanced"] = "none"
    candidates: Count = 2000
    control_variates: Flag = True


class CorrectorSettings(Section):
    coarse_size: Length | None = None


class Case(Section):
    """A whole case file, after its preset and the defaults."""

    version: Literal[1] = Field(default=1, alias="schema")
    physics: Literal["conduction", "elasticity", "flow"] = "conduction"
    method: MethodName = "auto"
    picked: MethodName | None = None  # in a result's case: the method that `auto` chose
    preset: Literal["default", "paper"] = "default"
    accuracy: Annotated[Share, Field(gt=0, lt=1)] | None = None
    medium: MediumSettings
    mesh: MeshSettings = MeshSettings()
    coupling: CouplingSettings = CouplingSettings()
    classical: ClassicalSettings = ClassicalSettings()
    fit: FitSettings = FitSettings()
    solver: SolverSettings = SolverSettings()
    ensemble: EnsembleSettings = EnsembleSettings()
    correctors: CorrectorSettings = CorrectorSettings()

    @model_validator(mode="after")
    def _settings_suit_the_physics(self) -> Self:
        medium, is_elastic = self.medium, self.physics == "elasticity"
        named = medium.phases if isinstance(medium.phases, dict) else {}
        for name, k in (*named.items(), *enumerate(medium.values)):
            if isinstance(k, Solid) and not is_elastic:
                raise ValueError(f"phase {name} is elastic: add --physics elasticity")
            if is_elastic and not isinstance(k, Solid) and k != 0:
                raise ValueError(
                    f"phase {name} is a bare conductivity, and elasticity needs a table such as "
                    f"{EXAMPLE}, or 0 for a void"
                )
        if medium.plane and not is_elastic:
            raise ValueError("medium.plane is for the physics elasticity")
        of_conduction = {
            f"the kind {medium.kind}": medium.kind in ("expression", "lognormal", "model"),
            "the preset paper": self.preset == "paper",
            "medium.contacts": medium.contacts,
            "medium.orientation": medium.orientation,
            "medium.grey_map": medium.grey_map,
            'medium.phases = "values"': medium.phases == "values",
            "mesh.scheme = dual": self.mesh.scheme == "dual",
            "mesh.cells = triangles": self.mesh.cells == "triangles",
            "coupling.boundary = sides": self.coupling.boundary == "sides",
            "classical.sides = periodic": self.classical.sides == "periodic",
            "coupling.direction": self.coupling.direction,
            f"fit.unknown = {self.fit.unknown}": self.fit.unknown != "tensor",
            "fit.start": self.fit.start is not None,
        }
        for name, is_set in of_conduction.items():
            if is_set and self.physics != "conduction":
                raise ValueError(f"{name} is for conduction, and {self.physics} does not have it")
        return self

    @model_validator(mode="after")
    def _settings_suit_a_flow(self) -> Self:
        is_flow, is_sealed = self.physics == "flow", self.classical.sides == "sealed"
        solver = self.solver
        if is_sealed and not is_flow:
            raise ValueError("classical.sides = sealed is for the physics flow")
        if is_sealed and (self.medium.periodic or self.method == "periodic"):
            raise ValueError("a period has no sides, so it excludes classical.sides = sealed")
        lacks = {
            "the section coupling": self.coupling.model_copy(update={"operator": "auto"})
            != CouplingSettings(),
            "the section fit": self.fit != FitSettings(),
            "medium.grains": self.medium.grains,
            "correctors.coarse_size": self.correctors.coarse_size,
            "solver.route = monolithic": solver.route == "monolithic",
            "a choice of solver.linear": solver.linear != "auto",
            "a choice of solver.engine": solver.engine != "auto",
        }
        for name, is_set in lacks.items():
            if is_set and is_flow:
                raise ValueError(f"the physics flow does not have {name}")
        return self

    def with_values(self, **sections: Any) -> Self:
        """Return an unvalidated copy with other values. Give a section as a dict of its changes."""
        update = {
            name: getattr(self, name).model_copy(update=new) if isinstance(new, dict) else new
            for name, new in sections.items()
        }
        return self.model_copy(update=update)


PRESETS: dict[str, dict[str, object]] = {
    "default": {},
    "paper": {
        "method": "arlequin",
        "mesh.cells": "triangles",
        "mesh.scheme": "primal",
        "coupling.weights": "constant",
        "coupling.boundary": "sides",
        "fit.unknown": "scalar",
        "ensemble.control_variates": False,
    },
}
