"""The formulations and the solver of Stokes flow."""

from ...base.errors import InputError
from ...case.settings import Case
from .plan import PRIMAL, FormulationPlan, Plan, SolverPlan
from .solvers import busy_threads

METHODS = "mixed", "periodic", "dirichlet"
# On voxels one engine gives both: see `engines/stokes/voxels.py`.
TEXTBOOK = FormulationPlan("primal", conforming=False, is_keller=False)
CHORD = FormulationPlan("dual", conforming=False, is_keller=False, is_solved=False)
# The tolerance of the solves from so many cells on. It leaves an error of under 1e-3 in k.
LOOSE, LARGE = 1e-2, 5e5


def choose_solver(plan: Plan) -> tuple[Case, SolverPlan]:
    case, cells = plan.case, plan.sample.node_count
    if case.method not in METHODS:
        raise InputError(f"A flow has no method {case.method}. Use auto, {', '.join(METHODS)}.")
    material = plan.sample.material
    if not (material.is_scalar and set(material.moduli.tolist()) <= {0, 1}):
        raise InputError("For a flow, name the pores with --pore, or give them 1 and the solid 0.")
    if plan.sample.mesh is not None:
        return case, SolverPlan("assembled", "mumps", 1, "Only this engine takes a mesh.")
    if cells > LARGE and "tolerance" not in case.solver.model_fields_set:
        case = case.with_values(solver={"tolerance": min(LOOSE, case.accuracy or 1)})
    threads = busy_threads(plan, cells * plan.sample.dimension)
    return case, SolverPlan("voxels", "aggregation", threads, "Only it takes a flow on voxels.")


def choose_formulations(plan: Plan) -> tuple[tuple[FormulationPlan, ...], str]:
    if plan.sample.mesh is not None:
        return (PRIMAL,), "A mesh has Taylor and Hood's elements only"
    if plan.case.mesh.scheme == "primal":
        return (TEXTBOOK,), "Only the textbook scheme was asked for"
    return (TEXTBOOK, CHORD), "The dual formulation is the chord rule for the walls"
