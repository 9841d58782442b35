"""The fine rows of the coupled system [arlequin], as one UFL form on a mixed space."""

from dataclasses import dataclass

import basix.ufl
import numpy as np
import ufl

from .. import forms
from ..arrays import Floats
from ..backend import PETSc, compile_form, dolfinx
from ..spaces.unstructured import MeshSpace

fem = dolfinx.fem


@dataclass(frozen=True)
class FineBlocks:
    stiffness: PETSc.Mat  # A_ε(u, v)
    coupling: PETSc.Mat  # C(v, ψ), for ψ in the fine space on D_c
    enrichment: PETSc.Mat  # C(v, ψ₀ⁱ)
    multiplier_nodes: Floats  # this rank's, of the fine space on D_c


def fine_blocks(
    space: MeshSpace, k: Floats, weight: Floats, overlap: Floats, density: Floats | None
) -> FineBlocks:
    """Assemble A_ε(u, v) and C(v, ψ + θ · ψ₀) for (u, ψ, θ) in V_h × W_h × ℝ^d.

    DOLFINx does not assemble across two meshes. A coarse function is also a fine one, so ψ lives
    on the fine cells of D_c here, and the caller projects it on W_H. With a `density`, C is the
    weighted form, integrated at the vertices.
    """
    mesh, d = space.mesh, len(space.half)
    cells = np.flatnonzero(overlap).astype(np.int32)
    ring, to_parent, *_ = dolfinx.mesh.create_submesh(mesh, d, cells)
    multipliers = fem.functionspace(ring, ("Lagrange", 1))
    reals = fem.functionspace(mesh, basix.ufl.real_element(mesh.basix_cell(), (d,)))
    mixed = ufl.MixedFunctionSpace(space.functions, multipliers, reals)
    (u, psi, theta), (v, _, _) = ufl.TrialFunctions(mixed), ufl.TestFunctions(mixed)

    tags = dolfinx.mesh.meshtags(mesh, d, cells, 1)
    dx = ufl.Measure("dx", mesh, subdomain_data=tags)
    alpha = space.coefficient(values=weight)
    if density is None:
        coupling = forms.conduction(1, psi, v, dx(1)) + forms.mass(1, psi, v, dx(1))
    else:
        at_vertices = dx(1, metadata={"quadrature_rule": "vertex", "quadrature_degree": 1})
        coupling = forms.mass(space.coefficient(values=density), psi, v, at_vertices)
    form = (
        forms.conduction(alpha * space.coefficient((d, d), k), u, v, dx)
        + coupling
        + forms.enrichment(alpha, theta, v, dx)
    )

    matrices = []
    for column in range(3):
        block = ufl.extract_blocks(form, 0, column)
        matrix = fem.petsc.assemble_matrix(compile_form(block, space.comm, entity_maps=[to_parent]))
        matrix.assemble()
        matrices.append(matrix)
    nodes = multipliers.tabulate_dof_coordinates()[: multipliers.dofmap.index_map.size_local, :d]
    return FineBlocks(matrices[0], matrices[1], matrices[2], nodes)
