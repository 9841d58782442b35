"""The default on a sample that is not a period: the plates have a say, and windows may refine it.

Between plates the whole sample counts, as it would in a laboratory. The coupling, or beyond its
range the filtered tensor, removes the plates' own effect, but only as far as the sample is uniform.
"""

from dataclasses import replace

from ..base.arrays import Floats
from ..case.settings import SolverSettings
from ..media.statistics import faces_match
from .formulations.mean import combine
from .formulations.solution import Solution
from .planning.choices import amended
from .planning.plan import FormulationPlan, Plan
from .planning.solvers import SOLID_TOLERANCE
from .run import Run
from .trust.local import local_response
from .trust.reading import Reading, blend, read
from .trust.uniformity import Verdict, judge

NOT_UNIFORM = (
    "The sample is not uniform: a few features decide its tensor, or its parts differ. So the "
    "result leans on this very sample between two plates, and other samples of the material may "
    "differ."
)
FACES_MATCH = (
    "The facing faces match. If the sample is a period of a periodic medium, add --periodic."
)
WORTH_A_HINT = 0.01  # `size`, relative to K
CHECK_TOLERANCE = 2e-3  # of the solves between plates, where the coupling is likely to follow


def weigh(plan: Plan, run: Run) -> Reading:
    """Of one sample."""
    run.require(plan)
    plates = _between_plates(plan)
    witness = _witness(plates)
    if plan.is_coupling:  # The other side may not be needed.
        found = run.solve(replace(plates, formulations=(witness,)), "plates")
    else:
        found = run.solve(plates)
    verdict = _verdict(plan, found, witness, run)
    if verdict.is_starved and plan.coupling_share < 1 and found.tensors["tensor"].diagonal().all():
        why = "Plates would drive its slanted layers unevenly, so the whole boundary is held."
        why = f"{plates.reasons['method']} {why}"
        held = amended(plates, why, method="dirichlet", classical={"filter": True})
        driven = run.solve(held, "held boundary")
        # Of a tensor so nearly singular, either set of fields may miss how slanted it is.
        by_plates = _verdict(plan, found, witness, run, tensor=driven.tensors[witness.name])
        if max(_verdict(plan, found, witness, run, driven).uniform, by_plates.uniform) > 0.5:
            return replace(read(held, driven), is_slanted=True)
    share = verdict.uniform * plan.coupling_share
    if share > 0:
        solved = run.solve(plan, "coupling" if share < 0.5 else None)
        # The coupling has its own way to miss a feature, so it must pass the same test.
        second = _verdict(plan, found, witness, run, tensor=solved.tensors[witness.name])
        uniform = min(verdict.uniform, second.uniform)
        verdict = replace(verdict, uniform=uniform, is_uneven=verdict.is_uneven or second.is_uneven)
        share, coupled = uniform * plan.coupling_share, read(plan, solved)
    if share < 1:
        if others := tuple(
            side for side in plates.formulations if side.name not in found.formulations
        ):
            found = _joined(
                plates, found, run.solve(replace(plates, formulations=others), "plates")
            )
        reading = read(plates, found, verdict.window)
        reading = replace(reading, plan=_explained(plates, plan, verdict))
    if share > 0:
        reading = coupled if share == 1 else blend(reading, coupled, share)
    if 0 < share < 1:
        why = f"The coupling has {share:.0%} of the result, and the plates the rest."
        reasons = {**plan.reasons, "method": f"{reading.plan.reasons['method']} {why}"}
        reading = replace(reading, plan=replace(reading.plan, reasons=reasons))
    warnings = [NOT_UNIFORM] if verdict.is_uneven else []
    assert reading.size is not None
    would_help = (reading.size > WORTH_A_HINT * reading.solution.tensors["tensor"]).diagonal().any()
    if plan.asked.medium.periodic is None and would_help and faces_match(plan.sample):
        warnings.append(FACES_MATCH)
    is_slanted = verdict.is_slanted and max(share, verdict.window.min()) > 0.5
    return replace(reading, is_slanted=is_slanted, warnings=tuple(warnings))


def check_ensemble(plan: Plan, run: Run) -> Plan:
    """Windows may weigh a set of pictures only if the first is uniform."""
    stored = run.comm.bcast(run.store and run.store.method())
    if stored in ("periodic", "mixed", "arlequin") and stored != plan.case.method:
        why = "The realizations in the output folder are of this method."
        return amended(plan, why, method=stored)
    if plan.medium.law is not None or plan.is_between_plates or stored == "arlequin":
        return plan
    plates = _between_plates(amended(plan, ensemble={"realizations": 1}))
    found = run.solve(replace(plates, formulations=(_witness(plates),)), "plates")
    if _verdict(plan, found, _witness(plates), run).uniform > 0:
        return plan
    why = "The first realization is not uniform, so the whole of each counts."
    plan = amended(plan, why, method="mixed", classical={"filter": False})
    return replace(plan, warnings=(NOT_UNIFORM,))


def _between_plates(plan: Plan) -> Plan:
    tolerance = plan.case.solver.tolerance
    if plan.is_coupling and tolerance in (SolverSettings().tolerance, SOLID_TOLERANCE):
        tolerance = CHECK_TOLERANCE
    return amended(
        plan, method="mixed", classical={"filter": False}, solver={"tolerance": tolerance}
    )


def _witness(plan: Plan) -> FormulationPlan:
    """The side that judges the sample: the dual, which is cheaper in 3D and has no pores in 2D."""
    return plan.formulations[-1]


def _verdict(
    plan: Plan,
    plates: Solution,
    side: FormulationPlan,
    run: Run,
    driven: Solution | None = None,
    tensor: Floats | None = None,
) -> Verdict:
    """The same on every rank. The filtered tensor is of the `driven` fields, if those are given.

    It is the estimate on trial, unless another `tensor` is given.
    """
    source = driven or plates
    local = local_response(
        replace(source, formulations={side.name: source.formulations[side.name]})
    )
    assert local is not None
    windowed = local.tensor if tensor is None else tensor
    return run.comm.bcast(judge(plan, plates.tensors[side.name], local, windowed))


def _joined(plan: Plan, one: Solution, other: Solution) -> Solution:
    estimates, sides = one.estimates | other.estimates, one.formulations | other.formulations
    names = [side.name for side in plan.formulations]
    return Solution(
        {name: sides[name] for name in names},
        one.records | other.records,
        {name: estimates[name] for name in names},
        combine(plan, {name: estimates[name].tensor for name in names}),
    )


def _explained(plates: Plan, plan: Plan, verdict: Verdict) -> Plan:
    """As the result tells it: with the settings of the first plan, and what the plates gave."""
    why = plan.reasons["method"]
    if plan.is_coupling and verdict.uniform < 1:
        why += " But the windows over it differ from each other, or from the whole."
    if is_filtered := bool(verdict.window.mean() >= 0.5):
        why += " Averages under a window remove the plates' own effect."
    case = plan.case.with_values(method="mixed", classical={"filter": is_filtered})
    return replace(plates, case=case, reasons={**plates.reasons, "method": why})
