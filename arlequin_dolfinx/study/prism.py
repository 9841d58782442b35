"""A specimen that does not fill its picture is solved in the largest box inside it. But along the
axis of a prism, such as a core, the whole specimen can be solved, with its skin."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.ranks import agreed
from ..base.tensors import power, quotient
from . import constants
from .formulations.mean import Tensors
from .formulations.solution import Solution
from .planning.choices import for_piece
from .planning.plan import Plan
from .run import Run


def along_prism(
    plan: Plan, solution: Solution, tensors: tuple[Tensors, ...], run: Run
) -> tuple[Solution, tuple[Tensors, ...]]:
    """Collective. Give each of the tensors the whole specimen's modulus along that axis."""
    if plan.medium.prism is None or plan.medium.known is not None:
        return solution, tensors
    with agreed(run.comm):
        prism = plan.medium.prism()
    if prism.evenness < constants.PRISM:
        return solution, tensors
    sample, axis = replace(prism.sample, refine=plan.sample.refine), prism.axis
    whole = for_piece(plan, sample)
    try:
        run.require(whole)
    except InputError:  # Only the box fits in the memory.
        return solution, tensors
    found = run.solve(whole, "whole specimen")

    def with_modulus(tensor: Floats, name: str) -> Floats:
        """What the box lacks acts in parallel with it."""
        own = quotient(np.array(1.0), power(tensor, -1)[axis, axis])
        tensor = tensor.copy()
        tensor[axis, axis] += found.tensors[name][axis, axis] / prism.filling - own
        return tensor

    spans = np.maximum(solution.record["spans"], found.record["spans"])
    records = solution.records | {
        x: solution.records[x] | {"spans": spans} for x in solution.scales
    }
    changed = tuple({name: with_modulus(x, name) for name, x in own.items()} for own in tensors)
    return replace(solution, records=records), changed
