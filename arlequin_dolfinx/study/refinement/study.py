"""The errors of the mesh and of the voxels, for every property, and for one formulation or two."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Floats, ramp
from ...base.tensors import matrix_function, quotient, times
from ...engines.log import SolverLog
from ...media.blocks import blocks, densest_block, interface_density
from ...media.sample import Sample
from ...media.smoothing import coarsened, distinct_phases, smoothed
from ...media.steps import share_of_steps
from .. import constants
from ..formulations.mean import Tensors
from ..planning.choices import amended
from ..planning.plan import Plan
from ..run import Run
from ..uncertainty.terms import within
from .pieces import solve_pieces
from .resolution import ToShape, from_pictures, from_true_shape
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
class Refinement:
    """The outcome of the study. Its errors are given as `terms`, or None if not estimated."""

    tensor: Floats  # extrapolated, if the plan allows that
    mesh: Floats | None = None
    rate: float = 0.0  # the mesh error at h / 2 over that at h; 0 if it is not known
    resolution: Floats | None = None
    of_voxels: Floats | None = None  # their tensor as cubes, where `tensor` is a smooth shape's

    @property
    def parts(self) -> dict[str, Floats | None]:
        return {"mesh": self.mesh, "resolution": self.resolution}


@dataclass
class RefinementStudy:
    """Of one sample. Its methods are collective. It solves the pieces when they are needed."""

    run: Run
    is_periodic_cut: bool  # Then all blocks are alike, and one large block does best.
    _solved: dict[tuple[str, str], Floats | None] = field(default_factory=dict)
    _blocks: list[Sample] = field(default_factory=list)
    _interfaces: Floats | None = None

    def refine(self, plan: Plan, tensors: Tensors) -> Refinement:
        """The errors of the tensors that a plan has given.

        The default corrects them for the mesh and for the voxels, and `accuracy` for the mesh.
        """
        tensors = self.run.comm.bcast(tensors)
        if plan.sample.mesh is None and plan.sample.labels.size <= constants.WHOLE:
            # It may be a piece, which one rank solves.
            plan = replace(plan, sample=plan.sample.gathered())
        tensor, found = tensors["tensor"], self._mesh_error(plan, tensors)
        if found is None:
            return Refinement(tensor)

        def corrected(correction: Floats) -> Floats:
            return times(tensor, matrix_function(np.exp, correction))

        correction, bound, rate = found
        floor = (self.run.log.truncation + plan.medium.error) * np.eye(len(tensor))
        of_voxels = corrected(correction) if correction.any() else tensor
        if (shape := self._to_shape(plan, tensors, correction)) is None:
            return Refinement(of_voxels, _terms(of_voxels, bound, floor), rate)
        if not (plan.is_default and shape.error.any()):
            missed = matrix_function(abs, shape.correction - correction)
            resolution = _terms(of_voxels, shape.error + missed)
            return Refinement(of_voxels, _terms(of_voxels, bound, floor), rate, resolution)
        best = corrected(shape.correction)
        return Refinement(
            best, _terms(best, bound, floor), rate, _terms(best, shape.error), of_voxels
        )

    def _mesh_error(self, plan: Plan, tensors: Tensors) -> tuple[Floats, Floats, float] | None:
        """In log K, the correction to apply and the bound of what is left; and the rate."""
        none, may_correct = 0 * tensors["tensor"], plan.is_default or plan.case.accuracy is not None
        if len(plan.formulations) == 2:
            # In a 2D ensemble their errors cancel better than one realization could tell.
            is_balanced = plan.realizations > 1 and plan.formulations[1].is_keller
            may_correct &= not is_balanced or plan.case.accuracy is not None
            # The two formulations bracket the limit. A study can only narrow that.
            found = Extrapolation(none, half_gap(tensors), 1.0, 0.0)
            is_wide = 2 * np.linalg.norm(found.scale, 2) > constants.NEGLIGIBLE
            if may_correct and is_wide and plan.sample.mesh is None:
                found = self._narrowed(found, self._on_voxels(plan, tensors))
        elif plan.case.mesh.scheme != "both" or plan.black_box is not None:
            return None
        elif alone := (self._by_degree if plan.sample.mesh else self._on_voxels)(plan, tensors):
            found = alone
        else:
            return None
        bound = found.error * found.scale
        if may_correct:
            return found.correction, bound, found.rate
        return none, bound + matrix_function(abs, found.correction), found.rate

    def _narrowed(self, bracket: Extrapolation, found: Extrapolation | None) -> Extrapolation:
        """A correction that is lost in its error would only add noise to the mean of the two."""
        if found is None:
            return bracket
        size = quotient(np.linalg.norm(found.correction), np.linalg.norm(found.scale))
        share = ramp(size / found.error, 0.25, 0.5) * ramp(found.error, 1, 0.5)
        error = min(found.error + (1 - share) * size, 1 + share * size)
        return replace(found, correction=share * found.correction, error=float(error))

    def _to_shape(self, plan: Plan, tensors: Tensors, to_cubes: Floats) -> ToShape | None:
        """`to_cubes` is the correction that holds if the voxels are the shape itself."""
        sample, medium = plan.sample, plan.medium
        if not plan.case.medium.is_smooth or sample.mesh is not None or sample.material.is_field:
            return None
        if medium.true_shape is not None:
            if ("", "true shape") not in self._solved:
                parts, is_period = medium.true_shape()
                self._solved["", "true shape"] = solve_pieces(
                    plan, parts, "periodic" if is_period else "mixed", self.run, tight=False
                )
            found = self._solved["", "true shape"]
            return None if found is None else from_true_shape(found[:, 0])
        if not plan.is_default:
            return None
        pieces = self._pieces(plan)
        steps = share_of_steps([distinct_phases(x.material) for x in pieces])
        if not (weight := ramp(steps, *constants.STEPS)):
            return ToShape(to_cubes, 0 * to_cubes)

        def pictures(piece: Sample) -> list[Sample]:
            piece = replace(piece, refine=1)
            is_period = plan.is_whole_period and piece.labels is sample.labels
            return [piece, smoothed(piece, periodic=is_period), *coarsened(piece)]

        pair, mesh = self._refined(plan, pieces, meshes=2), self._on_voxels(plan, tensors)
        solved = self._solve(plan, pieces, pictures, "pictures")
        if pair is None or mesh is None or solved is None:
            return None
        shape = from_pictures(tensors, pair, mesh, solved)
        return ToShape(to_cubes + weight * (shape.correction - to_cubes), weight * shape.error)

    def _on_voxels(self, plan: Plan, tensors: Tensors) -> Extrapolation | None:
        """One formulation needs a third mesh for its rate, and so pieces that are smaller yet."""
        sample, d = plan.sample, plan.sample.dimension
        is_laminate = np.count_nonzero(self._density(sample)) <= 1
        if is_laminate and (not plan.is_plain or plan.case.method == "periodic"):
            # Away from the boundary, any mesh gives the exact fields of layers.
            none = 0 * tensors["tensor"]
            return Extrapolation(none, none, 0.0, 0.0) if len(plan.formulations) == 1 else None
        pieces = self._pieces(plan)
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

    def _pieces(self, plan: Plan) -> list[Sample]:
        """A small sample itself, or else blocks of it."""
        sample, d = plan.sample, plan.sample.dimension
        if whole := _whole(sample, constants.WHOLE / plan.physics.components):
            return whole
        if not self._blocks:
            count = 1 if self.is_periodic_cut else constants.BLOCKS
            edge = int(constants.BLOCK_EDGE[d] * (constants.BLOCKS / count) ** (1 / d))
            self._blocks = blocks(sample, edge, count)
            if count > 1 and len(plan.formulations) == 1:
                # No gap would tell of a singular corner that the blocks have missed.
                self._blocks[-1] = densest_block(sample, edge)
        return self._blocks

    def _density(self, sample: Sample) -> Floats:
        if self._interfaces is None:
            self._interfaces = interface_density(sample.material)
        return self._interfaces

    def _refined(self, plan: Plan, pieces: list[Sample], meshes: int) -> Refined | None:
        def halvings(piece: Sample) -> list[Sample]:
            return [replace(piece, refine=piece.refine * 2**i) for i in range(meshes)]

        found = self._solve(plan, pieces, halvings, f"{meshes} meshes", may_filter=meshes == 2)
        if found is None:
            return None
        whole, own = (
            self._density(plan.sample).sum(),
            [interface_density(x.material) for x in pieces],
        )
        return Refined(
            found,
            quotient(whole, np.maximum(np.sum(own, axis=1), whole / 2), 1),
            np.log2(plan.sample.refine / pieces[0].refine),
            pieces[0].labels is plan.sample.labels,
        )

    def _solve(
        self,
        plan: Plan,
        pieces: list[Sample],
        variants: Callable[[Sample], list[Sample]],
        name: str,
        *,
        may_filter: bool = True,
    ) -> Floats | None:
        """(pieces, variants, formulations, loads, loads), solved once for each `name`."""
        is_whole = pieces[0].labels is plan.sample.labels
        # A block of a periodic medium represents it better when it is filtered like the sample.
        may_filter &= self.is_periodic_cut
        is_filtered = may_filter and plan.case.classical.filter
        # Other pieces take mixed conditions, which add the least error of their own.
        method = plan.case.method if is_filtered or (is_whole and plan.is_plain) else "mixed"
        if (method, name) not in self._solved:
            tasks = [x for piece in pieces for x in variants(piece)]
            self._solved[method, name] = solve_pieces(
                plan, tasks, method, self.run, tight=may_filter
            )
        if (found := self._solved[method, name]) is None:
            return None
        return found[:, int(is_filtered)].reshape(len(pieces), -1, *found.shape[2:])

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


def _terms(tensor: Floats, bound: Floats, floor: Floats | float = 0.0) -> Floats:
    """Of an error with this bound in log K, and a further relative one."""
    return within(times(tensor, matrix_function(np.expm1, bound) + floor))


def _whole(sample: Sample, cells: float) -> list[Sample]:
    """The sample on its own mesh or a coarser one, if that can have at most so many cells."""
    refine = int((cells / sample.labels.size) ** (1 / sample.dimension) + 1e-9)
    return [replace(sample, refine=min(refine, sample.refine))] if refine else []
