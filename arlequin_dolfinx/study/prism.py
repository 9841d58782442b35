"""A specimen that does not fill its picture is solved in the largest box inside it. But along the
axis of a prism, such as a core, the whole specimen can be solved, with its skin."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.ranks import agreed
from ..base.tensors import power, quotient, stretched
from . import constants
from .formulations.mean import Tensors
from .formulations.solution import Solution
from .planning.choices import for_piece
from .planning.plan import Plan
from .run import Run


def along_prism(
    plan: Plan, solution: Solution, moved: Tensors, run: Run
) -> tuple[Solution, Tensors]:
    """Collective. Give the box's solution the whole specimen's modulus along that axis.

    `moved` are its tensors at the specimen's fractions, which that modulus replaces too.
    """
    if plan.medium.prism is None or plan.medium.known is not None:
        return solution, moved
    with agreed(run.comm):
        prism = plan.medium.prism()
    if prism.evenness < constants.PRISM:
        return solution, moved
    sample, axis = replace(prism.sample, refine=plan.sample.refine), prism.axis
    whole = for_piece(plan, sample)
    try:
        run.require(whole)
    except InputError:  # Only the box fits in the memory.
        return solution, moved
    found = run.solve(whole, "whole specimen")

    def with_modulus(name: str, tensor: Floats) -> Floats:
        """What the box lacks acts in parallel with it."""
        unit = np.eye(len(tensor))[axis]
        unmoved = quotient(solution.tensors[name][axis, axis], tensor[axis, axis], 1)
        tensor = stretched(tensor, unmoved**unit)
        own = quotient(1, power(tensor, -1)[axis, axis])
        return tensor + (found.tensors[name][axis, axis] / prism.filling - own) * np.diag(unit)

    apparent, moved = (
        {name: with_modulus(name, x) for name, x in own.items()}
        for own in (solution.tensors, moved)
    )
    spans = {"spans": np.maximum(solution.record["spans"], found.record["spans"])}
    records = solution.records | {x: solution.records[x] | spans for x in solution.scales}
    return replace(solution, records=records, tensors=apparent), moved
