"""Which engine and solver run, on how many threads, and how far the coupling's steps go."""

from ...base.errors import InputError
from ...case.settings import Case
from ...engines.spaces.discretization import node_count
from ...media.sample import Sample
from ...methods.arlequin.response import MARGIN
from ...methods.filters import expected_scatter
from ...physics.physics import Physics
from .plan import SolverPlan, is_coupling

# Counts of fine unknowns, by dimension. docs/speed.md has the measurements behind them.
DIRECT = {2: 1.1e6, 3: 1e4}  # up to which MUMPS beats the assembled engine's multigrid
DIRECT_AT_HIGH_CONTRAST = {2: 6e6, 3: 4e4}
DIRECT_FOR_SOLIDS = {2: 2.5e6, 3: 1.2e5}  # on a mesh, or with a phase that is INCOMPRESSIBLE
INCOMPRESSIBLE = 60  # its greatest modulus over its least: ν = 0.49
MATRIX_FREE = {2: 3e5, 3: 4e4}  # from which the voxel engine repays loading its kernels
REPEATED = {2: 1.5e4, 3: 4e3}  # the same in a sweep or a study of size
SMALL = {2: 1.1e6, 3: 1.5e5}  # up to which Krylov steps can go on until they no longer matter
LARGE_ENSEMBLE = 1e5
LARGE_DEFAULT = 2e5  # in place of MATRIX_FREE and SMALL, as the default solves more problems
LARGE_SOLID, SOLID_TOLERANCE = 1.5e5, 1e-3  # from which the solves of a solid are so tight
NODES_PER_THREAD = 2e5  # with fewer, a thread waits longer than it works
# The order of the error that Krylov steps leave in the mean of an ensemble, however many they are.
ENSEMBLE_FLOOR = 1e-3
LOOSEST = 2.5e-3  # the tolerance of those steps on one large sample, at most
# Above this contrast, islands of good conductor that the grid's own hierarchy does not resolve
# slow geometric multigrid down, and algebraic multigrid repays its dearer set-up.
GEOMETRIC_UP_TO = 1e4


def choose_solver(
    case: Case, sample: Sample, physics: Physics, cores: int, *, is_default: bool, is_repeated: bool
) -> tuple[Case, SolverPlan]:
    asked, count = case.solver, case.ensemble.realizations or 1
    d, nodes, contrast = sample.dimension, _size(sample, physics), sample.material.contrast
    # An ensemble averages out what the Krylov steps leave, so it can afford them sooner.
    large_ensemble = count > 1 and nodes > LARGE_ENSEMBLE and contrast <= 100
    direct = nodes <= (DIRECT_AT_HIGH_CONTRAST if contrast > GEOMETRIC_UP_TO else DIRECT)[d]
    direct |= _is_slow_to_iterate(sample, physics)
    direct = asked.linear == "mumps" or (asked.linear == "auto" and direct and not large_ensemble)
    is_large = large_ensemble or (is_default and count == 1 and nodes > LARGE_DEFAULT)
    repays = is_large or (is_repeated and nodes > REPEATED[d])
    engine, why = _choose_engine(case, sample, physics, repays)
    if engine == "voxels":
        threads = cores if asked.threads else int(min(cores, max(nodes // NODES_PER_THREAD, 1)))
        linear, plan = "multigrid", SolverPlan(engine, "aggregation", threads, why)
    elif direct:
        linear, plan = "mumps", SolverPlan(engine, "mumps", 1, why)
    else:
        split = asked.route == "monolithic" or asked.linear == "fieldsplit"
        linear = "fieldsplit" if split else "multigrid"
        geometric = contrast <= GEOMETRIC_UP_TO and sample.mesh is None
        geometric &= not needs_interface_elements(case, sample)
        plan = SolverPlan(engine, "geometric" if geometric else "algebraic", 1, why)
    tolerance = 1e-3 if nodes > SMALL[d] or is_large else 1e-5
    if asked.multiplier_tolerance:
        tolerance = asked.multiplier_tolerance
    elif engine == "voxels" and count == 1 and tolerance == 1e-3 and is_coupling(case):
        # A tenth of the sample's own scatter. What the steps leave is counted in the mesh error.
        tolerance = float(
            f"{min(max(expected_scatter(sample) / 10 / MARGIN, tolerance), LOOSEST):.1e}"
        )
    if case.accuracy and not asked.multiplier_tolerance:
        tolerance = min(tolerance, case.accuracy / 5 / MARGIN)
    if physics.components > 1 and nodes > LARGE_SOLID and "tolerance" not in asked.model_fields_set:
        # Its mesh error is some percent, and its solves are dear.
        case = case.with_values(
            solver={"tolerance": min(SOLID_TOLERANCE, (case.accuracy or 1) / 10)}
        )
    # The engine stays as it was asked for, so that a result's case takes other settings too.
    return case.with_values(solver={"linear": linear, "multiplier_tolerance": tolerance}), plan


def needs_interface_elements(case: Case, sample: Sample) -> bool:
    """Whether contacts on voxels need elements, on a mesh that is cut along them."""
    needs_elements = case.mesh.scheme == "primal" or not sample.material.is_diagonal
    return sample.mesh is None and sample.material.contacts is not None and needs_elements


def krylov_tolerance(case: Case) -> float | None:
    """None to solve for all of S. The steps follow one realization's multiplier, not the mean's."""
    tolerance, count = case.solver.multiplier_tolerance, case.ensemble.realizations or 1
    too_rough = count > 1 and (tolerance or 0) < ENSEMBLE_FLOOR
    return None if case.solver.linear == "mumps" or too_rough else tolerance


def _size(sample: Sample, physics: Physics) -> int:
    """In nodes of conduction that are about as much work."""
    return node_count(sample, physics) * physics.components


def _is_slow_to_iterate(sample: Sample, physics: Physics) -> bool:
    """Whether it is a solid on which MUMPS beats multigrid for longer, and it still does."""
    is_hard = sample.mesh is not None or sample.material.anisotropy > INCOMPRESSIBLE
    is_small = _size(sample, physics) <= DIRECT_FOR_SOLIDS[sample.dimension]
    return sample.material.solids is not None and is_hard and is_small


def _choose_engine(case: Case, sample: Sample, physics: Physics, is_large: bool) -> tuple[str, str]:
    asked, d, nodes = case.solver, sample.dimension, _size(sample, physics)
    obstacles = {
        "a mesh": sample.mesh is not None,
        "contacts between elements": needs_interface_elements(case, sample),
        "triangles": case.mesh.cells == "triangles" and d == 2,
        "the monolithic route": asked.route == "monolithic",
        f"solver.linear = {asked.linear}": asked.linear in ("mumps", "fieldsplit"),
        "solver.petsc_options": bool(asked.petsc_options),
        "a fine model from Python": case.medium.kind == "model",
    }
    obstacle = next((name for name, applies in obstacles.items() if applies), None)
    if obstacle and asked.engine == "voxels":
        raise InputError(f"The engine voxels does not take {obstacle}. Set solver.engine to auto.")
    if obstacle:
        return "assembled", f"Only this engine takes {obstacle}."
    if asked.engine != "auto":
        return asked.engine, "It was asked for."
    if asked.linear == "multigrid":
        return "voxels", "Its multigrid is the faster on voxels."
    if _is_slow_to_iterate(sample, physics):
        return "assembled", "Multigrid is slow on a solid that is nearly incompressible."
    count = case.ensemble.realizations or 1
    repays = nodes > MATRIX_FREE[d] or (nodes > DIRECT[d] and nodes * count > MATRIX_FREE[d])
    # There the assembled engine's multigrid is slow, and MUMPS slower.
    repays |= nodes > DIRECT[d] and sample.material.contrast > GEOMETRIC_UP_TO
    repays |= nodes > DIRECT[d] and physics.components > 1
    engine = "voxels" if is_large or repays else "assembled"
    return engine, f"It is the faster for {node_count(sample, physics):.3g} nodes."
