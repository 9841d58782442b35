"""Find the lattice vectors of a mesh whose outline is a parallelepiped."""

import numpy as np
import scipy  # SciPy imports each submodule on first use.

from ...base.arrays import Floats, Mask
from ...base.errors import InputError
from ..joints import areas
from ..simplices import Simplices

CANDIDATES = 200  # the largest facets of the convex hull, whose planes are tried as faces
PARALLEL = 0.999  # the cosine beyond which two normals are those of one pair of faces
# A further pair of faces that is this large, relative to the smallest, shows another polyhedron.
FURTHER = 0.2


def shear_of(mesh: Simplices, slack: float) -> Floats | None:
    """The matrix S for which the mesh is a box times S, or None if it has too few flat faces.

    Its rows run along the lattice vectors and are of one length, and its determinant is 1. A node
    is on a face if it is within `slack` of it, relative to the distance to the opposite face.
    """
    d = mesh.points.shape[1]
    outline = Simplices.of_used(mesh.points, mesh.lone_facets()[0])
    sizes = areas(outline.points[outline.cells])

    def on_faces(normal: Floats) -> list[Mask]:
        """The facets in the two planes that touch the mesh from opposite sides."""
        heights = outline.points @ normal
        heights = (heights - heights.min()) / np.ptp(heights)
        return [(abs(heights - end) < slack)[outline.cells].all(axis=1) for end in (0, 1)]

    hull = scipy.spatial.ConvexHull(outline.points, qhull_options="QJ")
    largest = np.argsort(-areas(hull.points[hull.simplices]))[:CANDIDATES]
    normals = hull.equations[largest, :d]
    covers = np.array([min(sizes @ x for x in on_faces(normal)) for normal in normals])
    chosen: list[int] = []
    for i in np.argsort(-covers):
        if covers[i] > 0 and (abs(normals[chosen] @ normals[i]) < PARALLEL).all():
            chosen.append(i)
    if len(chosen) < d or abs(np.linalg.det(normals[chosen[:d]])) < 1 - PARALLEL:
        return None
    if len(chosen) > d and covers[chosen[d]] > FURTHER * covers[chosen[d - 1]]:
        raise InputError(
            f"its outline has {2 * len(chosen)} sides, and a period must have {2 * d}. Mesh the "
            "parallelepiped of the lattice vectors, which for a hexagonal lattice is a rhombus"
        )

    def fitted(normal: Floats) -> Floats:
        """The normal of the two parallel planes that are closest to the nodes of these faces."""
        faces = (outline.points[np.unique(outline.cells[x])] for x in on_faces(normal))
        offsets = np.vstack([x - x.mean(axis=0) for x in faces])
        return np.linalg.svd(offsets, full_matrices=False)[2][-1]

    return _ordered(np.linalg.inv([fitted(normals[i]) for i in chosen[:d]]).T)


def _ordered(vectors: Floats) -> Floats:
    """Put each direction in the row of the axis that it is closest to, and scale them."""
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    vectors = vectors[scipy.optimize.linear_sum_assignment(-abs(vectors.T))[1]]
    vectors *= np.copysign(1, vectors.diagonal())[:, None]
    volume = np.linalg.det(vectors)
    vectors[-1] *= np.sign(volume)
    return vectors / abs(volume) ** (1 / len(vectors))
