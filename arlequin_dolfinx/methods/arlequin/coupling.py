"""The coupling as a `Method`: the fine model's response, then the fit of k̄ to it [condens]."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...base.arrays import Floats
from ...case.settings import Case
from ...engines.engine import Engine, Neumann
from ...media.material import Material
from ...media.sample import Sample
from .. import filters
from ..method import LoadFields, Measurement, MethodResult, Record
from . import adjoint
from .coarse import CoarseModel, pose
from .correctors import recover
from .fine_model import FineModel
from .fit.fitter import Fitter, first_guess
from .loads import Loads
from .models import BlackBox, KnownModel, WeightedMesh
from .overlap import Overlap
from .response import enrichment_response, full_response, krylov_response
from .stand_in import StandIn, small_model, stand_in
from .unknowns import Unknowns


class Coupling:
    """By the condensed route. With no overlap in `coarse.regions` it is the interface coupling.

    With a `krylov` tolerance it solves for the multipliers that matter, and otherwise for all.
    The stand-in for the others is uniform, or with `own_preconditioner` is made from each sample.
    """

    def __init__(
        self,
        case: Case,
        engine: Engine,
        coarse: CoarseModel,
        unknowns: Unknowns,
        *,
        start: Floats | None = None,
        krylov: float | None = None,
        own_preconditioner: bool = False,
        black_box: FineModel | None = None,
    ) -> None:
        self.case, self.engine, self.krylov, self.black_box = case, engine, krylov, black_box
        self.own_preconditioner, space = own_preconditioner, engine.space
        self.overlap = Overlap(space, coarse, weighted=case.coupling.operator == "weighted")
        self.mesh = WeightedMesh(space, self.overlap.weight)
        problems = pose(coarse, self.overlap.projected(), unknowns.directions, case)
        self.fitter = Fitter(problems, unknowns, case.fit, start, engine.log.clock)

    @contextmanager
    def measure(self, sample: Sample, *, fields: bool) -> Iterator[Measurement]:
        material = sample.material
        loads, record = self._loads(material) if self.overlap.weighted else self._plain_loads
        if self.black_box is not None:
            response, _ = full_response(BlackBox(self.black_box), self.mesh, loads)
            record = {**record, "response": response}
            yield Measurement(record, partial(self.estimate, record), lambda _: iter(()))
            return
        with self.known_model(material) as model:
            record = {**record, **self._respond(model, loads, record, material)}
            yield self.measurement(self.fitter, record, loads, model, material)

    def estimate(self, record: Record, start: Floats | None = None) -> MethodResult:
        return self.fitter.estimate(record, start)

    def sensitivity(self) -> Floats:
        coarse, unknowns = self.overlap.coarse, self.fitter.unknowns
        with small_model(coarse, weighted=self.overlap.weighted) as (overlap, loads, model):
            record = {**self.coarse_side(loads), "response": self.stand_in().response}
            fitter = replace(
                self.fitter,
                problems=pose(coarse, overlap.projected(), unknowns.directions, self.case),
            )
            point = fitter.at(record, np.eye(coarse.physics.loads))
            return adjoint.sensitivity(point, overlap, lambda psi: model.respond(loads.apply(psi)))

    @contextmanager
    def known_model(self, material: Material) -> Iterator[KnownModel]:
        with self.engine.operator(material, Neumann(), weight=self.overlap.weight) as operator:
            yield KnownModel(self.engine, operator, self.case.solver.tolerance)

    def measurement(
        self, fitter: Fitter, record: Record, loads: Loads, model: KnownModel, material: Material
    ) -> Measurement:
        def fields(tensor: Floats) -> Iterator[LoadFields]:
            return recover(fitter.at(record, tensor), self.overlap, loads, model, material)

        return Measurement(record, partial(fitter.estimate, record), fields)

    def coarse_side(self, loads: Loads) -> Record:
        """C(v̄, φ) and C(ū_ref, φ)."""
        return {"coupling": loads.on_hats.T @ loads.basis, "gap": loads.basis.T @ loads.on_affine}

    def local(self, fields: Sequence[Floats] | Floats, material: Material) -> Record:
        space = self.engine.space
        record = {"local": np.stack([filters.moments(space, u, material) for u in fields], -1)}
        return record | filters.thermal_record(
            [filters.thermal(space, u, material) for u in fields]
        )

    def stand_in(self, material: Material | None = None) -> StandIn:
        return stand_in(self.overlap.coarse, material, weighted=self.overlap.weighted)

    @cached_property
    def _plain_loads(self) -> tuple[Loads, Record]:
        """Unless C is weighted, they are the same for every material."""
        return self._loads(Material.uniform(()))

    def _loads(self, material: Material) -> tuple[Loads, Record]:
        with self.engine.log.clock("assemble"):
            loads = self.overlap.loads(material)
            return loads, self.coarse_side(loads)

    def _respond(
        self, model: KnownModel, loads: Loads, known: Record, material: Material
    ) -> Record:
        fitted = None

        def multipliers(response: Floats) -> Floats:
            nonlocal fitted
            record = {**known, "response": response}
            fitted = self.estimate(record, first_guess(record) if fitted is None else fitted).tensor
            with self.engine.log.clock("fit"):
                return adjoint.decisive_multipliers(self.fitter.at(record, fitted), response)

        if self.krylov is None:
            response, fields = full_response(model, self.mesh, loads)
            return {"response": response, **self.local(fields.T, material)}
        first, solved = enrichment_response(model, loads)
        local = self.local(solved, material)
        del solved
        rough = self.stand_in(material if self.own_preconditioner else None).like(loads)
        response = krylov_response(model, loads, first, rough, multipliers, self.krylov)
        return {"response": response, **local}
