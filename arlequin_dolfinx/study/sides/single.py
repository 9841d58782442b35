"""The run on one sample, which is spread over all ranks."""

from ...base.progress import Progress
from ..planning.plan import Plan, Wanted
from .fields import collect_fields
from .findings import Findings, describe_phases
from .mean import combine
from .side import Side


def solve_sample(
    plan: Plan, sides: dict[str, Side], progress: Progress, *, fields: Wanted
) -> Findings:
    """With `fields`, the first side leaves its own if it can."""
    phases = describe_phases(plan.sample, plan.physics, plan.medium.fractions(plan.sample))
    records, estimates, found = {"phases": phases}, {}, None
    keeps = (
        fields != "none" and plan.case.correctors.coarse_size is None and not plan.sides[0].turned
    )
    for done, (name, side) in enumerate(sides.items()):
        progress("sides", done, len(sides))
        with side.measure(plan.sample, fields=keeps) as measurement:
            records[name] = measurement.record
            estimates[name] = side.scale.estimate(measurement.estimate())
            if keeps:
                found = collect_fields(
                    plan.sample, name, side, measurement, estimates[name].tensor, fields
                )
        keeps = False
        del measurement
        side.release()
        # A dual on the same engine reuses the pattern and the analysis. Else memory comes first.
        if side.engine is not sides.get("dual", side).engine and not side.is_kept:
            side.engine.close()
    progress("sides", len(sides), len(sides))
    tensors = combine(plan, {name: x.tensor for name, x in estimates.items()})
    scales = {name: side.scale for name, side in sides.items()}
    return Findings(scales, records, estimates, tensors, fields=found)
