"""Elements on a DOLFINx mesh, assembled by DOLFINx."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import ufl

from ...base.arrays import Floats, Ints, Named, Points
from ...base.fenics import compile_form, dolfinx
from ...base.ranks import Comm, joined
from ...base.threads import Team
from ...media.material import Material
from ...physics import forms
from ...physics.physics import Physics
from .lattice import refined
from .meshes import create_mesh
from .space import times_strain

fem = dolfinx.fem


class MeshSpace:
    """A `Space` on any mesh of the sample.

    The family "CR", Crouzeix–Raviart, has a node on each face. It is to simplices what the
    two-point scheme is to voxels: it conserves flux, and underestimates K.

    If the mesh is a grid of `shape` boxes, each one cell or two consecutive triangles, cell arrays
    are sampled and gathered box by box, as on a lattice.

    With a `shear`, the mesh and its `nodes` are at the `points` times that matrix. `half` and
    `centres` stay those of the box.
    """

    team = Team()

    def __init__(
        self,
        comm: Comm,
        physics: Physics,
        points: Floats,
        cells: Ints,
        *,
        shape: tuple[int, ...] | None = None,
        family: str = "Lagrange",
        degree: int = 1,
        shear: Floats | None = None,
    ) -> None:
        self.comm, self.physics, self.half = comm, physics, points.max(axis=0)
        self.mesh = create_mesh(comm, points if shear is None else points @ shear, cells)
        self.shape = shape or (len(cells),)
        self._per_box = len(cells) // int(np.prod(self.shape))
        d = self._dimension = points.shape[1]
        self.functions = fem.functionspace(self.mesh, (family, degree, physics.value_shape))
        self._degree = degree
        self.size = self.functions.dofmap.index_map.size_local * physics.components
        self._owned = self.mesh.topology.index_map(d).size_local
        self._boxes = self.mesh.topology.original_cell_index // self._per_box
        corners = points[cells.reshape(-1, self._per_box * cells.shape[1])[self._boxes]]
        middle = (corners.min(axis=1) + corners.max(axis=1)) / 2 if shape else corners.mean(axis=1)
        self.centres = tuple(middle.T)
        self._k, self._density = self.coefficient((physics.loads,) * 2), self.coefficient()
        self._u = fem.Function(self.functions)
        self._direction = fem.Constant(self.mesh, np.zeros(physics.loads))
        self._trial = ufl.TrialFunction(self.functions)
        self._test = ufl.TestFunction(self.functions)

    def coefficient(self, shape: tuple[int, ...] = (), values: Floats | None = None) -> Any:
        """A function that is constant on cells."""
        function = fem.Function(fem.functionspace(self.mesh, ("DG", 0, shape)))
        if values is not None:
            _fill(function, values)
        return function

    @cached_property
    def nodes(self) -> Floats:
        owned = self.functions.dofmap.index_map.size_local
        return self.functions.tabulate_dof_coordinates()[:owned, : self._dimension]

    @property
    def points(self) -> Points:
        return tuple(self.nodes.T)

    @cached_property
    def volumes(self) -> Floats:
        return self._cell_integrals(np.ones(self.size))[0]

    def cells(self) -> Ints:
        return self.functions.dofmap.list

    def on_cells(self, values: Ints) -> Ints:
        fine = refined(values, self.shape)
        return fine.reshape(-1, *fine.shape[len(self.shape) :])[self._boxes]

    def bilinear(self, k: Floats, mass: Floats | None = None) -> Any:
        """The compiled form ∫ k ε(u) · ε(v) + mass u · v, valid until this space's next call."""
        _fill(self._k, k)
        self._density.x.array[:] = 0 if mass is None else mass
        return self._bilinear

    def integrals(self, density: Floats) -> Floats:
        if self._degree == 1:
            _fill(self._density, density)
            return self._assemble(self._source)
        # The quadratic basis function of a vertex has no positive integral, so each cell's integral
        # is shared equally between its nodes.
        vector, nodes = fem.Function(self.functions).x, self.cells()[: len(density)]
        shares = (density * self.volumes / nodes.shape[1]).repeat(nodes.shape[1])
        c = self.physics.components
        vector.array[:] = np.bincount(nodes.ravel(), shares, len(vector.array) // c).repeat(c)
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        return vector.array[: self.size].copy()

    def strain_integrals(self, weight: Floats, load: int | None = None) -> Floats:
        _fill(self._density, weight)
        columns = []
        for direction in np.eye(self.physics.loads)[slice(None) if load is None else [load]]:
            self._direction.value = direction
            columns.append(self._assemble(self._work))
        return np.column_stack(columns)

    def node_means(self, field: Floats) -> Floats:
        return self.integrals(field) / self.integrals(np.ones_like(field))

    def cell_means(self, u: Floats) -> Callable[[slice], Floats]:
        means = self._means(u)[: self.physics.components]
        return lambda at: means.reshape(self.physics.value_shape + self.volumes.shape)[..., at]

    def response(self, u: Floats, material: Material) -> Callable[[slice], tuple[Floats, Floats]]:
        flux = times_strain(material.in_cells(self.on_cells), self._own_strain(u))
        strain = self.strain(u)
        return lambda at: (flux[:, at], strain[:, at])

    def strain(self, u: Floats) -> Floats:
        return self._own_strain(u)

    def moments(self, u: Floats, material: Material, basis: Callable[[Floats], Floats]) -> Floats:
        *first, last = (basis(x / half) for x, half in zip(self.centres, self.half, strict=True))
        weights = self.volumes[None]
        for factor in first:
            weights = (weights[:, None] * factor).reshape(len(weights) * len(factor), -1)
        response = self.response(u, material)(slice(None))
        return np.array([[(weights * x @ last.T).ravel() for x in field] for field in response])

    def pieces(self, arrays: Callable[[slice], Named]) -> Iterator[tuple[range, Named]]:
        """Rank 0 gets one piece: a rank's cells form no slab, and it has the whole mesh anyway."""
        boxes, found = joined(self.comm, self._boxes[: self._owned]).astype(int), {}
        for name, field in arrays(slice(None)).items():
            components = field.shape[:-1]
            rows = [joined(self.comm, field[i][: self._owned]) for i in np.ndindex(components)]
            if self.comm.rank == 0:
                means = np.array([np.bincount(boxes, row) / self._per_box for row in rows])
                found[name] = means.reshape(components + self.shape)
        return iter([(range(self.shape[0]), found)] if found else [])

    @cached_property
    def _bilinear(self) -> Any:
        u, v = self._trial, self._test
        form = forms.fine_energy(self.physics, self._k, u, v) + forms.mass(self._density, u, v)
        return compile_form(form, self.comm)

    @cached_property
    def _source(self) -> Any:
        return compile_form(forms.source(self._density, self._test), self.comm)

    @cached_property
    def _work(self) -> Any:
        form = forms.work(self.physics, self._density * self._direction, self._test)
        return compile_form(form, self.comm)

    @cached_property
    def _averaging(self) -> Any:
        cellwise = self.coefficient((self.physics.components + self.physics.loads,))
        tau = ufl.TestFunction(cellwise.function_space)
        return compile_form(forms.cell_integrals(self.physics, self._u, tau), self.comm)

    def _own_strain(self, u: Floats) -> Floats:
        return self._means(u)[self.physics.components :]

    def _assemble(self, form: Any) -> Floats:
        vector = fem.assemble_vector(form)
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        return vector.array[: self.size].copy()

    def _cell_integrals(self, u: Floats) -> Floats:
        self._u.x.array[: self.size] = u
        self._u.x.scatter_forward()
        width = self.physics.components + self.physics.loads
        return fem.assemble_vector(self._averaging).array.reshape(-1, width).T.copy()

    def _means(self, u: Floats) -> Floats:
        return self._cell_integrals(u) / np.where(self.volumes > 0, self.volumes, 1)


def _fill(function: Any, values: Floats) -> None:
    """Set a function that is constant on cells. A number stands for that multiple of I."""
    if function.ufl_shape and values.ndim == 1:
        values = values[:, None, None] * np.eye(function.ufl_shape[0])
    function.x.array[:] = values.ravel()
