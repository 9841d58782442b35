"""The mesh error of a tensor, for every property, and for one formulation or two."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Floats, ramp
from ...base.tensors import matrix_function, quotient, times
from ...engines.log import SolverLog
from ...media.blocks import blocks, densest_block, interface_density
from ...media.sample import Sample
from ...media.staircase import steps
from .. import constants
from ..formulations.mean import Tensors
from ..planning.choices import amended
from ..planning.plan import Plan
from ..run import Run
from ..uncertainty.terms import within
from .pieces import solve_pieces
from .richardson import (
    Extrapolation,
    Refined,
    extrapolate,
    from_lower_degree,
    half_gap,
    rate_of_changes,
    rate_of_gap,
)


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
            # In a 2D ensemble their errors cancel better than one realization could tell.
            is_balanced = plan.realizations > 1 and plan.formulations[1].is_keller
            may_correct &= not is_balanced or plan.case.accuracy is not None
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
        if plan.sample.labels.size <= constants.WHOLE:  # It may be a piece, which one rank solves.
            plan = replace(plan, sample=plan.sample.gathered())
        sample, d = plan.sample, plan.sample.dimension
        is_laminate = np.count_nonzero(interface_density(sample.material)) <= 1
        if is_laminate and (not plan.is_plain or plan.case.method == "periodic"):
            # Away from the boundary, any mesh gives the exact fields of layers.
            none = 0 * tensors["tensor"]
            return Extrapolation(none, none, 0.0, 0.0) if len(plan.formulations) == 1 else None
        count = 1 if self.is_periodic_cut else constants.BLOCKS
        edge = int(constants.BLOCK_EDGE[d] * (constants.BLOCKS / count) ** (1 / d))
        most = constants.WHOLE / plan.physics.components
        pieces = _whole(sample, most) or blocks(sample, edge, count)
        if len(pieces) > 1 and len(plan.formulations) == 1:
            # No gap would tell of a singular corner that the blocks have missed.
            pieces[-1] = densest_block(sample, edge)
        if (pair := self._refined(plan, pieces, meshes=2)) is None:
            return None
        if len(plan.formulations) == 2:
            return extrapolate(tensors, pair, rate_of_gap(pair))
        # On their finest mesh these two have half as many cells as the pieces above.
        cells = sum(np.prod(x.fine_shape) for x in pieces) / 2**d / 2
        edge = max(int((cells / 2) ** (1 / d) + 1e-9), 2)
        small = _whole(sample, max(cells, constants.WHOLE / 4**d)) or [
            *blocks(sample, edge, 1),
            densest_block(sample, edge),
        ]
        triple = self._refined(plan, small, meshes=3)
        return None if triple is None else extrapolate(tensors, pair, rate_of_changes(pair, triple))

    def _refined(self, plan: Plan, pieces: list[Sample], meshes: int) -> Refined | None:
        is_whole = pieces[0].labels is plan.sample.labels
        # A block of a periodic medium represents it better when it is filtered like the sample.
        may_filter = self.is_periodic_cut and meshes == 2
        is_filtered = may_filter and plan.case.classical.filter
        # Other pieces take mixed conditions, which add the least error of their own.
        method = plan.case.method if is_filtered or (is_whole and plan.is_plain) else "mixed"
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


def _whole(sample: Sample, cells: float) -> list[Sample]:
    """The sample on its own mesh or a coarser one, if that can have at most so many cells."""
    refine = int((cells / sample.labels.size) ** (1 / sample.dimension) + 1e-9)
    return [replace(sample, refine=min(refine, sample.refine))] if refine else []
