"""The run on one sample, which is spread over all ranks."""

from pathlib import Path

from ...base.progress import Progress
from ...base.spool import Spool
from ..planning.plan import Plan
from .fields import collect_fields
from .formulation import Formulation
from .mean import combine
from .solution import Solution, describe_phases


def solve_sample(
    plan: Plan,
    formulations: dict[str, Formulation],
    progress: Progress,
    *,
    fields: bool,
    folder: Path | None,
) -> Solution:
    """If `fields` are wanted, those of the first formulation are kept, where they will do.

    They are spooled in `folder`. If that is None, they are gathered in memory.
    """
    sample, count = plan.sample, len(formulations)
    records = {"phases": describe_phases(sample, plan.physics, plan.medium.fractions(sample))}
    results, found = {}, None
    keeps = fields and plan.case.correctors.coarse_size is None
    keeps &= not plan.formulations[0].is_keller
    for done, (name, own) in enumerate(formulations.items()):
        progress("sides", done, count)
        solutions = Spool(folder) if keeps else None
        with own.measure(sample, fields=solutions) as measurement:
            records[name] = measurement.record
            results[name] = own.scale.estimate(measurement.estimate())
            if solutions is not None:
                tensor = results[name].tensor
                found = collect_fields(sample, name, own, measurement, tensor, solutions)
        keeps = False
        del measurement
        own.release()
        # A dual on the same engine reuses its sparsity pattern. Any other engine is freed at once.
        if own.engine is not formulations.get("dual", own).engine and not own.is_kept:
            own.engine.close()
    progress("sides", count, count)
    tensors = combine(plan, {name: x.tensor for name, x in results.items()})
    scales = {name: x.scale for name, x in formulations.items()}
    return Solution(scales, records, results, tensors, fields=found)
