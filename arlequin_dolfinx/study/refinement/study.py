"""The mesh error of a tensor, for every property, and for one formulation or two."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Floats, ramp
from ...base.tensors import matrix_function, quotient, times
from ...engines.log import SolverLog
from ...media.sample import Sample
from ...media.staircase import steps
from .. import constants
from ..formulations.mean import Tensors
from ..planning.choices import amended
from ..planning.plan import Plan
from ..run import Run
from ..uncertainty.terms import within
from .blocks import blocks, interface_density, solve_pieces
from .richardson import Extrapolation, Refined, extrapolate, from_lower_degree, half_gap, rate_of


@dataclass(frozen=True)
class MeshError:
    tensor: Floats  # extrapolated, if the plan allows that
    terms: Floats | None  # of what is left; None if it is not estimated
    rate: float = 0.0  # the error at h / 2 over that at h; 0 if it is not known


@dataclass
class RefinementStudy:
    """Of one sample. Its methods are collective. It solves the pieces when they are needed."""

    run: Run
    is_periodic_cut: bool  # Then all blocks are alike, and one large block does best.
    _solved: dict[tuple[str, int], Floats | None] = field(default_factory=dict)

    def mesh_error(self, plan: Plan, tensors: Tensors) -> MeshError:
        """Of the tensors that a plan has given. The default and `accuracy` also correct them."""
        tensors = self.run.comm.bcast(tensors)
        tensor, has_two = tensors["tensor"], len(plan.formulations) == 2
        may_correct = plan.is_default or plan.case.accuracy is not None
        if has_two:
            # The two formulations bracket the limit. A study can only narrow that.
            found = Extrapolation(0 * tensor, half_gap(tensors), 1.0, 0.0)
            is_wide = 2 * np.linalg.norm(found.scale, 2) > constants.NEGLIGIBLE
            if may_correct and is_wide and plan.sample.mesh is None:
                found = self._narrowed(found, self._on_voxels(plan, tensors))
        elif plan.case.mesh.scheme != "both" or plan.black_box is not None:
            return MeshError(tensor, None)
        elif alone := (self._by_degree if plan.sample.mesh else self._on_voxels)(plan, tensors):
            found = alone
        else:
            return MeshError(tensor, None)

        bound = found.error * found.scale + self._staircase(plan, found.scale)
        if may_correct:
            tensor = times(tensor, matrix_function(np.exp, found.correction))
        else:
            bound += matrix_function(abs, found.correction)
        bound = matrix_function(np.expm1, bound)
        bound += (self.run.log.truncation + plan.medium.error) * np.eye(len(tensor))
        return MeshError(tensor, within(times(tensor, bound)), found.rate)

    def _narrowed(self, bracket: Extrapolation, found: Extrapolation | None) -> Extrapolation:
        """A correction that is lost in its error would only add noise to the mean of the two."""
        if found is None:
            return bracket
        size = quotient(np.linalg.norm(found.correction), np.linalg.norm(found.scale))
        share = ramp(size / found.error, 0.25, 0.5) * ramp(found.error, 1, 0.5)
        error = min(found.error + (1 - share) * size, 1 + share * size)
        return replace(found, correction=share * found.correction, error=float(error))

    def _on_voxels(self, plan: Plan, tensors: Tensors) -> Extrapolation | None:
        """One formulation needs a third mesh for its rate, and so pieces that are smaller yet."""
        sample, d = plan.sample, plan.sample.dimension
        count = 1 if self.is_periodic_cut else constants.BLOCKS
        cells = constants.BLOCKS * constants.BLOCK_EDGE[d] ** d
        whole = constants.WHOLE / plan.physics.components
        pieces = _pieces(sample, whole, int((cells / count) ** (1 / d) + 1e-9), count)
        pair = for_rate = self._refined(plan, pieces, meshes=2)
        if len(plan.formulations) == 1:
            # On their finest mesh these have half as many cells as the pieces above.
            cells = sum(np.prod(x.fine_shape) for x in pieces) / 2**d / 2
            pieces = _pieces(sample, max(cells, whole / 4**d), int((cells / 2) ** (1 / d)), 2)
            for_rate = self._refined(plan, pieces, meshes=3)
        if pair is None or for_rate is None:
            return None
        return extrapolate(tensors, pair, rate_of(for_rate))

    def _refined(self, plan: Plan, pieces: list[Sample], meshes: int) -> Refined | None:
        is_whole = pieces[0].labels is plan.sample.labels
        # A block of a periodic medium represents it better when it is filtered like the sample.
        may_filter = self.is_periodic_cut and meshes == 2
        is_filtered = may_filter and plan.case.classical.filter
        method = _conditions(plan, is_alike=is_filtered or (is_whole and plan.is_plain))
        if (method, meshes) not in self._solved:
            tasks = [replace(x, refine=x.refine * 2**i) for x in pieces for i in range(meshes)]
            self._solved[method, meshes] = solve_pieces(
                plan, tasks, method, self.run, tight=may_filter
            )
        if (found := self._solved[method, meshes]) is None:
            return None
        whole, *own = (interface_density(x.material).sum() for x in (plan.sample, *pieces))
        return Refined(
            found[:, int(is_filtered)].reshape(len(pieces), meshes, *found.shape[2:]),
            quotient(whole, np.maximum(own, whole / 2), 1),
            np.log2(plan.sample.refine / pieces[0].refine),
            is_whole,
        )

    def _by_degree(self, plan: Plan, tensors: Tensors) -> Extrapolation | None:
        """A mesh has no blocks, so it is solved whole with elements of a lower degree."""
        if (lower := plan.quantity.at_lower_degree(plan.sample)) is None:
            return None
        quantity, sample = lower
        method = "periodic" if plan.case.method == "periodic" else "mixed"
        settings = {"classical": {"filter": False}, "ensemble": {"realizations": 1}}
        own = amended(replace(plan, sample=sample), None, method=method, **settings)
        run = Run(self.run.comm, SolverLog(self.run.log.clock), self.run.progress, None, "none")
        coarse = run.solve(amended(replace(own, quantity=quantity)), "mesh error").tensors
        if sample is not plan.sample or own.case != plan.case or not plan.is_whole_period:
            tensors = run.solve(own, "mesh error").tensors
        return None if run.log.failure else from_lower_degree(coarse["tensor"], tensors["tensor"])

    def _staircase(self, plan: Plan, scale: Floats) -> Floats:
        """Voxels that approximate a curved shape keep their steps, however they are refined."""
        sample, share = plan.sample, float(plan.medium.staircase)
        if plan.quantity.feels_steps and plan.case.medium.is_smooth and sample.mesh is None:
            edge = constants.BLOCK_EDGE[sample.dimension]
            count = np.mean([steps(x.labels) for x in blocks(sample, edge, constants.BLOCKS)])
            share = max(share, ramp(count, 0, 2 * constants.STEPS))
        error = share * constants.STAIRCASE_ERROR[len(plan.formulations)] * scale
        return matrix_function(lambda x: x / (1 + abs(x) / constants.WORST_STAIRCASE), error)


def _pieces(sample: Sample, cells: float, edge: int, count: int) -> list[Sample]:
    """The whole sample on a mesh of at most so many cells, or else so many blocks of its voxels."""
    refine = int((cells / sample.labels.size) ** (1 / sample.dimension) + 1e-9)
    if refine:
        return [replace(sample, refine=min(refine, sample.refine))]
    return blocks(replace(sample, refine=1), max(edge, 2), count)


def _conditions(plan: Plan, *, is_alike: bool) -> str:
    """The boundary conditions of the pieces. Unless they are solved like the sample, they take
    those that add the least error of their own."""
    is_laminate = np.count_nonzero(interface_density(plan.sample.material)) <= 1
    if is_laminate and (not plan.is_plain or plan.case.method == "periodic"):
        return "periodic"
    return plan.case.method if is_alike else "mixed"
