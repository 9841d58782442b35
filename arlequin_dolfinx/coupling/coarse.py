"""The constant model on D ∪ D_c: its matrices, and its basis functions at the fine nodes."""

from dataclasses import dataclass
from functools import reduce
from operator import add

import basix.ufl
import numpy as np
import scipy.sparse
import ufl

from .. import forms
from ..arrays import Floats, Ints
from ..backend import compile_form, dolfinx
from ..geometry.coarse_mesh import mesh_regions
from ..geometry.meshes import box_corners, create_mesh, cut
from ..geometry.regions import Regions
from ..parallel import ALONE
from ..solvers.matrices import Sparse

CHUNK = 2**15  # points located at once, so that the work arrays stay in the cache
PENALTY = 1e12  # the paper's 1 / η, relative to k̄


class CoarseModel:
    """V_H, whole on each rank. The multiplier space W_H is spanned by its `hats`."""

    def __init__(self, regions: Regions, *, triangles: bool) -> None:
        self.regions, self.triangles = regions, triangles
        lines, d = regions.lines, len(regions.lines)
        boxes = mesh_regions(regions)
        points = np.column_stack([x[i] for x, i in zip(lines, boxes.nodes.T, strict=True)])
        mesh = create_mesh(ALONE, points, cut(boxes.cells) if triangles else boxes.cells)
        space = dolfinx.fem.functionspace(mesh, ("Lagrange", 1))
        self.nodes = space.tabulate_dof_coordinates()[:, :d]
        self.places = tuple(
            np.abs(x[:, None] - line).argmin(axis=1)
            for x, line in zip(self.nodes.T, lines, strict=True)
        )
        self.hats = np.flatnonzero(regions.in_sample(self.nodes.T))
        self._hat_at = np.full([len(x) for x in lines], -1, dtype=np.int32)
        self._hat_at[tuple(i[self.hats] for i in self.places)] = np.arange(len(self.hats))

        rule = basix.ufl.quadrature_element(mesh.basix_cell(), degree=6)
        weight = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, rule))
        k = dolfinx.fem.Constant(mesh, np.eye(d))
        u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        form = compile_form(forms.conduction(weight * k, u, v), ALONE)

        def assemble(i: int, j: int) -> Sparse:
            k.value = np.outer(np.eye(d)[i], np.eye(d)[j])
            return scipy.sparse.csr_array(dolfinx.fem.assemble_matrix(form).to_scipy(), copy=True)

        weight.x.array[:] = 1
        plain = [assemble(i, i) for i in range(d)]
        self.gram = reduce(add, plain)  # ∫ ∇u · ∇v, the norm in J
        on_boundary = self.on_sides(range(d))
        # ∮ n_i v over the outer boundary.
        self.outflow = np.column_stack([a @ x for a, x in zip(plain, self.nodes.T, strict=True)])
        self.outflow[~on_boundary] = 0
        weight.interpolate(lambda x: 1 - regions.fine_weight(x[:d]))
        self.stiffness = [assemble(i, j) for i, j in np.ndindex(d, d)]  # ∫ α₁ ∂_j u ∂_i v

    def on_sides(self, axes: range | list[int]) -> Ints:
        """Whether each node is on an outer side that faces along one of these axes."""
        ends = [(self.places[i] % (len(self.regions.lines[i]) - 1) == 0) for i in axes]
        return np.any(ends, axis=0)

    def prolongation(self, points: Floats) -> Sparse:
        """P: the value of each hat at each point of the sample, (points, hats).

        A point of D_f in a cell that touches D_c takes the hats of that cell, rescaled to sum to
        one. That extends them to the few nodes by which a mesh that does not nest overhangs D_c.
        """
        chunks = np.array_split(points, len(points) // CHUNK + 1)
        return scipy.sparse.vstack([self._hats_at(chunk) for chunk in chunks], format="csr")

    def _hats_at(self, points: Floats) -> Sparse:
        corners, first, local = box_corners(points.shape[1]), [], []
        for x, line in zip(points.T, self.regions.lines, strict=True):
            cell = np.searchsorted(line, x + 1e-12) - 1
            t = (x - line[cell]) / np.diff(line)[cell]
            first.append(cell)
            local.append(np.where(t < 1e-9, 0, t))
        if self.triangles:
            low, high = np.minimum(*local), np.maximum(*local)
            values = np.array([1 - high, local[1] - low, local[0] - low, low])
        else:
            pairs = (np.array([1 - t, t]) for t in local)
            values = reduce(lambda a, b: (a[:, None] * b).reshape(2 * len(a), -1), pairs)
        shape = self._hat_at.shape
        steps = np.ravel_multi_index(tuple(corners.T), shape)[:, None]
        hats = self._hat_at.ravel()[np.ravel_multi_index(tuple(first), shape) + steps]
        kept = (hats >= 0) & (values > 1e-12)
        values *= kept
        values /= np.maximum(values.sum(axis=0), 1e-12)
        starts = np.r_[0, np.cumsum(kept.sum(axis=0))].astype(np.int32)
        entries = (values.T[kept.T], hats.T[kept.T], starts)
        return scipy.sparse.csr_array(entries, shape=(len(points), len(self.hats)))


@dataclass(frozen=True)
class CoarseProblem:
    """The coarse side of the loads that share a boundary Γ, for the unknown w = ū − ū_ref."""

    directions: Floats  # ∇ū_ref for each load: (d, loads)
    free: Ints  # the nodes at which w is unknown
    terms: Floats  # the values of Ā on the pattern of `gram`, for each entry of k̄
    forces: Floats  # −Ā(x_i, v) for k̄ = I: (free, d)
    gram: Sparse
    penalty: Sparse  # zero when the data go in by lifting
    hats: Sparse  # from the values at the hats to those at the free nodes
    multipliers: Ints  # those of `Loads` that take part

    def stiffness(self, k: Floats) -> Sparse:
        pattern = self.gram
        return scipy.sparse.csr_array((k.ravel() @ self.terms, pattern.indices, pattern.indptr))

    def force(self, k: Floats) -> Floats:
        return self.forces @ k @ self.directions

    def matrix(self, k: Floats) -> Sparse:
        return self.stiffness(k) + np.trace(k) * self.penalty


def pose(
    model: CoarseModel,
    projected_enrichments: Floats,
    directions: Floats,
    *,
    sides: list[int],
    enrichments: list[int],
    penalty: bool,
) -> CoarseProblem:
    """Impose ū = direction · x on the outer sides that face along the axes `sides`.

    As α₁ = 1 − α₂, Ā(x_i, v) = ∮ n_i v − ∫ α₂ ∂_i v. Taking the last term from the fine mesh, as
    `projected_enrichments` (hats, d), makes the patch test exact for any weights and any mesh.
    """
    d, held = len(directions), model.on_sides(sides)
    free = np.flatnonzero(~held | penalty)
    hats = scipy.sparse.eye_array(len(held), format="csr")[free][:, model.hats]
    pattern = abs(model.gram) + reduce(add, map(abs, model.stiffness))
    pattern = pattern[free][:, free].sorted_indices().tocoo()
    gram, *terms = (x[free[pattern.row], free[pattern.col]] for x in (model.gram, *model.stiffness))
    return CoarseProblem(
        directions=directions,
        free=free,
        terms=np.array(terms),
        forces=hats @ projected_enrichments - model.outflow[free],
        gram=scipy.sparse.csr_array((gram, (pattern.row, pattern.col))),
        penalty=scipy.sparse.diags_array(PENALTY * held[free], format="csr"),
        hats=hats,
        multipliers=np.r_[enrichments, d : d + len(model.hats) - 1].astype(int),
    )
