"""From the solutions on each rank to `Fields`, in the user's units, on rank 0."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..coupling.arlequin import Coupling
from ..fields import Fields
from ..method import Record
from ..plan.choice import changed
from ..plan.limits import COUPLINGS
from ..spaces.lattice import refined_labels
from .side import Side
from .workshop import Workshop


def second_stage(workshop: Workshop, tensors: dict[str, Floats]) -> Fields | None:
    """One more solve at the fitted k̄, on the coarse mesh of `correctors.coarse_size` if given."""
    case = workshop.case
    if case.correctors.coarse_size and case.method in COUPLINGS:
        case = changed(case, mesh={"coarse_size": case.correctors.coarse_size})
    with replace(workshop, case=case) as again:
        name, side = next(iter(again.sides().items()))
        if side.turned:  # Its fields are those of the medium 1 / k.
            name, side = "primal", again.side()
        record = side.measure(again.sample)
        return collect_fields(again, name, side, record, tensors.get(name, tensors["tensor"]))


def collect_fields(
    workshop: Workshop, name: str, side: Side, record: Record, tensor: Floats
) -> Fields | None:
    """The fields of the sample that `side` measured last. Collective."""
    method, sample = side.method, workshop.sample
    space, extent = method.system.space, np.array(sample.extent)
    length, middle = extent[0] / (2 * space.half[0]), np.add(sample.origin or 0, extent / 2)
    with workshop.log.clock("fields"):
        solutions = method.solutions(record, side.inward(tensor))

    def whole(parts: list[Floats]) -> Floats:
        """Cell arrays, nested in lists, gathered one at a time."""
        first = np.ndim(parts[0]) == space.volumes.ndim
        return np.array([space.gather(x) if first else whole(list(x)) for x in parts], dtype=float)

    def in_user_units(u: Floats, direction: Floats) -> Floats:
        return length * u + middle @ direction

    potential = whole([in_user_units(s.potential, s.direction) for s in solutions])
    fields = Fields(
        sample=sample,
        side=name,
        directions=np.array([s.direction for s in solutions]),
        potential=potential,
        flux=whole([side.unit * s.flux for s in solutions]),
        corrector=whole([s.corrector for s in solutions]),
    )
    if isinstance(method, Coupling):
        regions = method.coarse.regions
        outer = np.transpose([x[[0, -1]] for x in regions.lines])
        fields = replace(
            fields,
            fine_weight=whole([method.mesh.cell_weight])[0],
            multiplier=side.unit * whole([np.asarray(s.multiplier) for s in solutions]),
            regions=length * np.array([regions.inner, [-space.half, space.half], outer]) + middle,
            coarse_lines=tuple(length * x + m for x, m in zip(regions.lines, middle, strict=True)),
            coarse_potential=np.array(
                [in_user_units(np.asarray(s.coarse_potential), s.direction) for s in solutions]
            ),
        )
    if space.comm.rank > 0:
        return None
    return replace(fields, sample=replace(sample, labels=refined_labels(sample), refine=1))
