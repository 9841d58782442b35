"""From the solutions on a rank to `Fields` in the user's units, or its piece of them.

A piece is a run of layers along x, or of a mesh's cells. The ranks hold them in order, and may hold
none. The `sample` of each is the whole one.
"""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...base.ranks import Comm
from ...engines.log import SolverLog
from ...engines.spaces.lattice import refined
from ...media.sample import Sample
from ...methods.arlequin.coupling import Coupling
from ...methods.method import Measurement
from ...results.fields import Fields
from ..planning.plan import Plan, Wanted
from .build import open_sides
from .findings import Findings
from .side import Side


def second_stage(
    plan: Plan, findings: Findings, comm: Comm, log: SolverLog, wanted: Wanted
) -> Fields:
    """One more solve at the fitted k̄, on the coarse mesh of `correctors.coarse_size` if given."""
    case, sample, tensors = plan.case, plan.sample, findings.tensors
    if case.correctors.coarse_size and plan.is_coupling:
        case = case.with_values(mesh={"coarse_size": case.correctors.coarse_size})
    if findings.ensemble is not None:
        sample = replace(plan.medium.draw(findings.ensemble["draws"][0]), refine=sample.refine)
    with open_sides(replace(plan.for_own_medium(), case=case, sample=sample), comm, log) as sides:
        [(name, side)] = sides.items()
        with side.measure(sample, fields=True) as measurement:
            tensor = tensors.get(name, tensors["tensor"])
            return collect_fields(sample, name, side, measurement, tensor, wanted)


def collect_fields(
    sample: Sample, name: str, side: Side, measurement: Measurement, tensor: Floats, wanted: Wanted
) -> Fields:
    """Collective."""
    method, space, extent = side.method, side.engine.space, np.array(sample.extent)
    length, middle = extent[0] / (2 * space.half[0]), np.add(sample.origin or 0, extent / 2)
    with side.engine.log.clock("fields"):
        solutions = measurement.fields(side.scale.inward(tensor))

    def own(parts: list[Floats]) -> Floats:
        """Cell arrays, nested in lists, taken one at a time."""
        if np.ndim(parts[0]) > space.volumes.ndim:
            return np.array([own(list(x)) for x in parts])
        return np.array([space.piece(x, gathered=wanted == "whole") for x in parts], dtype=float)

    def in_user_units(u: Floats, direction: Floats) -> Floats:
        at_middle = space.physics.affine(tuple(middle[:, None]), direction[:, None])
        return (length * u.T + at_middle[:, 0]).T

    def unit_of_flux(direction: Floats) -> float:
        factors = side.scale.widening(side.scale.inward(tensor)).diagonal()
        return side.scale.unit * factors[direction != 0].max()

    potential = own([in_user_units(s.potential, s.direction) for s in solutions])
    fields = Fields(
        sample=sample,
        side=name,
        directions=np.array([s.direction for s in solutions]),
        potential=potential,
        flux=own([unit_of_flux(s.direction) * s.flux for s in solutions]),
        corrector=own([s.corrector for s in solutions]),
    )
    if isinstance(method, Coupling):
        regions = method.overlap.coarse.regions
        outer = np.transpose([x[[0, -1]] for x in regions.lines])
        fields = replace(
            fields,
            fine_weight=own([method.overlap.weight])[0],
            multiplier=side.scale.unit * own([np.asarray(s.multiplier) for s in solutions]),
            regions=length * np.array([regions.inner, [-space.half, space.half], outer]) + middle,
            coarse_lines=tuple(length * x + m for x, m in zip(regions.lines, middle, strict=True)),
            coarse_potential=np.array(
                [in_user_units(np.asarray(s.coarse_potential), s.direction) for s in solutions]
            ),
        )
    material = replace(sample.material, labels=refined(sample.labels, sample.fine_shape))
    return replace(fields, sample=replace(sample, material=material, refine=1))
