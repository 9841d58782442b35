"""The run on one sample, which is spread over all ranks."""

from ...base.progress import Progress
from ..planning.plan import Plan, Wanted
from .fields import collect_fields
from .formulation import Formulation
from .mean import combine
from .solution import Solution, describe_phases


def solve_sample(
    plan: Plan, formulations: dict[str, Formulation], progress: Progress, *, fields: Wanted
) -> Solution:
    """With `fields`, the first formulation leaves its own if it can."""
    phases = describe_phases(plan.sample, plan.physics, plan.medium.fractions(plan.sample))
    records, estimates, found = {"phases": phases}, {}, None
    keeps = (
        fields != "none"
        and plan.case.correctors.coarse_size is None
        and not plan.formulations[0].is_keller
    )
    for done, (name, formulation) in enumerate(formulations.items()):
        progress("sides", done, len(formulations))
        with formulation.measure(plan.sample, fields=keeps) as measurement:
            records[name] = measurement.record
            estimates[name] = formulation.scale.estimate(measurement.estimate())
            if keeps:
                found = collect_fields(
                    plan.sample, name, formulation, measurement, estimates[name].tensor, fields
                )
        keeps = False
        del measurement
        formulation.release()
        # A dual on the same engine reuses the pattern and the analysis. Else memory comes first.
        if (
            formulation.engine is not formulations.get("dual", formulation).engine
            and not formulation.is_kept
        ):
            formulation.engine.close()
    progress("sides", len(formulations), len(formulations))
    tensors = combine(plan, {name: x.tensor for name, x in estimates.items()})
    scales = {name: formulation.scale for name, formulation in formulations.items()}
    return Solution(scales, records, estimates, tensors, fields=found)
