"""Meshes of periods whose opposite faces are meshed differently, made by gmsh."""

import meshio
import numpy as np

from arlequin_dolfinx.media.meshes.gmsh_session import gmsh_model


def meshed(dimension, inclusions, *, size, holes=False, seed=0):
    """The unit box, with label 2 in the `inclusions(occ)`: points, cells and labels."""
    with gmsh_model("period") as gmsh:
        occ, d = gmsh.model.occ, dimension

        def box():
            return [
                (d, occ.addBox(0, 0, 0, 1, 1, 1) if d == 3 else occ.addRectangle(0, 0, 0, 1, 1))
            ]

        inside = occ.intersect([(d, x) for x in inclusions(occ)], box())[0]
        pieces = occ.fragment(box(), inside)[1][1:]
        occ.synchronize()
        # A size that varies across the box gives each face a mesh of its own.
        slopes = np.random.default_rng(seed).uniform(0.2, 0.5, 3)
        gmsh.model.mesh.setSizeCallback(lambda _, __, *x: size * (0.7 + slopes @ x[:3]))
        gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
        gmsh.model.mesh.generate(d)
        numbers, points, _ = gmsh.model.mesh.getNodes()
        cells, labels = [], []
        for entity in gmsh.model.getEntities(d):
            label = 1 + any(entity in x for x in pieces)
            if label == 1 or not holes:
                cells.append(gmsh.model.mesh.getElements(*entity)[2][0].reshape(-1, d + 1))
                labels += [label] * len(cells[-1])
    points = points.reshape(-1, 3)[np.argsort(numbers), :d]
    return points, np.searchsorted(np.sort(numbers), np.vstack(cells)), np.array(labels)


def layers(dimension, size=0.4, **options):
    """The label 2 fills the upper half along x, so that an interface lies on the faces too."""

    def half(occ):
        add = occ.addBox if dimension == 3 else occ.addRectangle
        return [add(0.5, 0, 0, *[1] * dimension)]

    return meshed(dimension, half, size=size, **options)


def saved(path, points, cells, labels):
    kind = "triangle" if cells.shape[1] == 3 else "tetra"
    points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    meshio.write(path, meshio.Mesh(points, [(kind, cells)], cell_data={"phase": [labels]}))
    return path
