"""From the solutions on a rank to `Fields` in the user's units, or its piece of them.

A piece is a run of layers along x, or of a mesh's cells. The ranks hold them in order, and may hold
none. The `sample` of each is the whole one.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.ranks import Comm
from ...engines.log import SolverLog
from ...media.sample import Sample
from ...methods.arlequin.coupling import Coupling
from ...methods.method import Measurement
from ...results.fields import Fields, stored_type
from ..planning.plan import Plan, Wanted
from .build import open_formulations
from .formulation import Formulation
from .solution import Solution


def second_stage(
    plan: Plan, solution: Solution, comm: Comm, log: SolverLog, wanted: Wanted
) -> Fields:
    """One more solve at the fitted k̄, on the coarse mesh of `correctors.coarse_size` if given."""
    case, sample, tensors = plan.case, plan.sample, solution.tensors
    if case.correctors.coarse_size and plan.is_coupling:
        case = case.with_values(mesh={"coarse_size": case.correctors.coarse_size})
    if solution.ensemble is not None:
        sample = replace(
            plan.medium.realization(solution.ensemble["draws"][0]), refine=sample.refine
        )
    with open_formulations(
        replace(plan.for_own_medium(), case=case, sample=sample), comm, log
    ) as formulations:
        [(name, formulation)] = formulations.items()
        with formulation.measure(sample, fields=True) as measurement:
            tensor = tensors.get(name, tensors["tensor"])
            return collect_fields(sample, name, formulation, measurement, tensor, wanted)


def collect_fields(
    sample: Sample,
    name: str,
    formulation: Formulation,
    measurement: Measurement,
    tensor: Floats,
    wanted: Wanted,
) -> Fields:
    """Collective."""
    method, space, extent = formulation.method, formulation.engine.space, np.array(sample.extent)
    length, middle = extent[0] / (2 * space.half[0]), np.add(sample.origin or 0, extent / 2)
    dtype = float if wanted == "whole" else stored_type(sample)
    arrays: dict[str, Floats] = {}
    directions: list[Floats] = []
    coarse = []

    def own(field: Floats) -> Floats:
        return space.piece(field, gathered=wanted == "whole")

    def keep(key: str, field: Floats, unit: float | Floats) -> None:
        """Of the latest load, a component at a time, as these are a run's largest arrays."""
        components = field.shape[: field.ndim - space.volumes.ndim]
        for component in np.ndindex(components):
            piece = own(field[component])
            if key not in arrays:
                arrays[key] = np.empty((space.physics.loads, *components, *piece.shape), dtype)
            np.multiply(
                piece,
                np.broadcast_to(unit, components)[component],
                out=arrays[key][len(directions) - 1][component],
            )

    def in_user_units(u: Floats, direction: Floats) -> Floats:
        at_middle = space.physics.affine(tuple(middle[:, None]), direction[:, None])
        return (length * u.T + at_middle[:, 0]).T

    factors = formulation.scale.widening(formulation.scale.inward(tensor)).diagonal()
    with formulation.engine.log.clock("fields"):
        for load in measurement.fields(formulation.scale.inward(tensor)):
            directions.append(load.direction)
            # The unit strains, stresses and shears are the user's, not Mandel's.
            scales = space.physics.scales
            size = 1 / scales[load.direction != 0].max()
            keep("potential", in_user_units(load.potential, load.direction), size)
            keep(
                "flux",
                load.flux,
                formulation.scale.unit * factors[load.direction != 0].max() * size / scales,
            )
            keep("corrector", load.corrector, size * scales)
            if load.multiplier is not None and load.coarse_potential is not None:
                keep("multiplier", load.multiplier, formulation.scale.unit * size)
                coarse.append(size * in_user_units(load.coarse_potential, load.direction))
            del load
    found: dict[str, Any] = {key: x[: len(directions)] for key, x in arrays.items()}
    fields = Fields(
        sample=sample, side=name, directions=np.array(directions), physics=space.physics, **found
    )
    if isinstance(method, Coupling):
        regions = method.overlap.coarse.regions
        outer = np.transpose([x[[0, -1]] for x in regions.lines])
        fields = replace(
            fields,
            fine_weight=np.array(own(method.overlap.weight), dtype),
            regions=length * np.array([regions.inner, [-space.half, space.half], outer]) + middle,
            coarse_lines=tuple(length * x + m for x, m in zip(regions.lines, middle, strict=True)),
            coarse_potential=np.array(coarse),
        )
    return replace(fields, sample=sample.on_fine_cells())
