"""The tensor of a smooth shape under mixed boundary conditions, from a conforming gmsh mesh.

The elements are quadratic and curved. It shares no code with the package, whose default it checks.
"""

from dataclasses import dataclass
from itertools import combinations

import gmsh
import numpy as np
import scipy.sparse
from petsc4py import PETSc
from shapes import Shape

ELEMENTS = {1: 8, 2: 9, 3: 11}  # gmsh's quadratic line, triangle and tetrahedron
SOFT = 1e-8  # the modulus of a pore, which keeps loose parts from floating


@dataclass(frozen=True)
class Mesh:
    points: np.ndarray
    cells: np.ndarray
    labels: np.ndarray  # of each cell
    faces: np.ndarray  # of the interfaces
    sides: np.ndarray  # the two labels at each face


def meshed(shape: Shape, size: float, attempts: int = 3) -> Mesh:
    d, model = shape.dimension, gmsh.model
    gmsh.initialize(interruptible=False)
    options = {"General.Terminal": 0, "Mesh.MeshSizeMax": size, "Mesh.ElementOrder": 2}
    options |= {"Mesh.MeshSizeExtendFromBoundary": d == 2, "Mesh.MeshSizeFromCurvature": 24 - 5 * d}
    for name, value in options.items():
        gmsh.option.setNumber(name, value)
    box = model.occ.addBox(0, 0, 0, 1, 1, 1) if d == 3 else model.occ.addRectangle(0, 0, 0, 1, 1)
    _, (inside, *_) = model.occ.fragment([(d, box)], shape.outlines(model.occ))
    model.occ.remove([x for x in model.occ.getEntities(d) if x not in inside], recursive=True)
    model.occ.synchronize()
    try:
        model.mesh.generate(d)
    except Exception:  # At a cusp the surface meshes may cross by chance.
        gmsh.finalize()
        if not attempts:
            raise
        return meshed(shape, 0.9 * size, attempts - 1)
    tags, coordinates, _ = model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, d))
    points[tags] = coordinates.reshape(-1, 3)[:, :d]

    def elements(dimension: int, tag: int) -> np.ndarray:
        numbers, nodes = model.mesh.getElementsByType(ELEMENTS[dimension], tag)
        return nodes.astype(int).reshape(len(numbers), -1)

    cells = {tag: elements(d, tag) for _, tag in inside}
    label = {x: np.bincount(shape.labels(points[cells[x]].mean(axis=1))).argmax() for x in cells}
    around = {x: model.getAdjacencies(d - 1, x)[0] for _, x in model.getEntities(d - 1)}
    faces = {x: elements(d - 1, x) for x in around if len({*map(label.get, around[x])}) == 2}
    gmsh.finalize()
    return Mesh(
        points,
        np.vstack([*cells.values()]),
        np.concatenate([[label[x]] * len(cells[x]) for x in cells]),
        np.vstack([*faces.values()]),
        np.concatenate([[[label[y] for y in around[x]]] * len(faces[x]) for x in faces]),
    )


def conductivity(mesh: Mesh, k: np.ndarray, resistance: float = 0) -> np.ndarray:
    """The diagonal, for a matrix k in each cell, and one resistance on all interfaces."""
    d, count = mesh.points.shape[1], mesh.labels.max() + 1 if resistance else 1
    # With a resistance, each label has nodes of its own.
    keys, cells = np.unique(mesh.cells * count + mesh.labels[:, None] % count, return_inverse=True)
    weights, gradients = _gradients(mesh)
    local = np.einsum("cq,cqai,cij,cqbj->cab", weights, gradients, k, gradients, optimize=True)
    matrix = _assembled(local, cells, len(keys))
    if resistance:
        weights, values, slopes = _basis(d - 1)
        tangents = np.einsum("fai,qaj->fqij", mesh.points[mesh.faces], slopes)
        areas = weights * np.sqrt(np.linalg.det(tangents.swapaxes(2, 3) @ tangents))
        jumps = np.hstack([values, -values])
        both = np.hstack([keys.searchsorted(mesh.faces * count + x[:, None]) for x in mesh.sides.T])
        local = np.einsum("fq,qa,qb->fab", areas / resistance, jumps, jumps)
        matrix += _assembled(local, both, len(keys))
    points = mesh.points[keys // count]
    return np.ravel([_energies(matrix, _on_faces(points)[:, i], [points[:, i]]) for i in range(d)])


def stiffness(mesh: Mesh, young: np.ndarray, poisson: np.ndarray) -> np.ndarray:
    """The diagonal of Voigt's matrix, in plane strain in 2D, for the moduli of each cell."""
    d, shear = mesh.points.shape[1], young / (2 + 2 * poisson)
    nodes, cells = np.unique(mesh.cells, return_inverse=True)
    weights, gradients = _gradients(mesh)
    pairs = np.einsum("cq,cqai,cqbj->caibj", weights, gradients, gradients, optimize=True)
    local = np.einsum("c,caibj->caibj", 2 * poisson / (1 - 2 * poisson), pairs)
    local += pairs.swapaxes(2, 4) + np.einsum("cakbk,ij->caibj", pairs, np.eye(d))
    unknowns = (d * cells[..., None] + np.arange(d)).reshape(len(cells), -1)
    matrix = _assembled(np.einsum("c,c...->c...", shear, local), unknowns, d * len(nodes))
    points, eye = mesh.points[nodes], np.eye(d)
    on_faces = _on_faces(points)
    found = _energies(matrix, on_faces.ravel(), [(points * x).ravel() for x in eye])
    # A shear fixes the tangential displacement on the faces of its own two axes, and the normal
    # displacement on the others (Pahr and Zysset).
    for plane in reversed([*combinations(range(d), 2)]):
        fixed = [[(a in plane) != (a == i) for i in range(d)] for a in range(d)]
        strain = np.outer(*eye[[*plane]]) / 2
        found += _energies(
            matrix, (on_faces @ np.array(fixed)).ravel(), [(points @ (strain + strain.T)).ravel()]
        )
    return np.array(found)


def _basis(d: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weights of a quadrature, and the values and gradients of the basis at its points."""
    gmsh.initialize(interruptible=False)
    points, weights = gmsh.model.mesh.getIntegrationPoints(ELEMENTS[d], "Gauss4")
    values, slopes = (
        gmsh.model.mesh.getBasisFunctions(ELEMENTS[d], points, x)[1]
        for x in ("Lagrange", "GradLagrange")
    )
    gmsh.finalize()
    return weights, values.reshape(len(weights), -1), slopes.reshape(len(weights), -1, 3)[..., :d]


def _gradients(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """A sliver that its curved face would turn inside out is kept straight."""
    d, nodes = mesh.points.shape[1], mesh.points[mesh.cells]
    weights, _, slopes = _basis(d)
    curved = np.einsum("cai,qaj->cqij", nodes, slopes)
    straight = (nodes[:, 1 : d + 1] - nodes[:, :1]).swapaxes(1, 2)[:, None]
    volumes = np.linalg.det(straight)
    is_sound = (np.linalg.det(curved) * volumes >= 0.05 * volumes**2).all(axis=1)
    jacobians = np.where(is_sound[:, None, None, None], curved, straight)
    return weights * abs(np.linalg.det(jacobians)), slopes @ np.linalg.inv(jacobians)


def _on_faces(points: np.ndarray) -> np.ndarray:
    return abs(points - 0.5) > 0.5 - 1e-6


def _assembled(local: np.ndarray, unknowns: np.ndarray, size: int) -> scipy.sparse.csr_array:
    rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])
    return scipy.sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), (size, size))


def _energies(matrix: scipy.sparse.csr_array, fixed: np.ndarray, fields: list) -> list[float]:
    """For each field: the least energy of all that equal it at the `fixed` unknowns."""
    inner, found = matrix[~fixed][:, ~fixed], []
    arrays = inner.indptr.astype(PETSc.IntType), inner.indices.astype(PETSc.IntType), inner.data
    operator = PETSc.Mat().createAIJ(inner.shape, csr=arrays, comm=PETSc.COMM_SELF)
    solver = PETSc.PC().create(PETSc.COMM_SELF)
    solver.setOperators(operator)
    solver.setType("cholesky")
    solver.setFactorSolverType("mumps")
    load, change = operator.createVecs()
    for u in map(np.array, fields):
        load.array[:] = (matrix @ u)[~fixed]
        solver.apply(load, change)
        u[~fixed] -= change.array
        found.append(u @ (matrix @ u))
    solver.destroy()
    operator.destroy()
    return found
