"""Pore spaces whose permeability is known: from the literature, or from a conforming mesh."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import conforming
import meshio
import numpy as np
import shapes
from shapes import Shape

from arlequin_dolfinx import permeability

# By solid fraction: L² / k of a square array of discs (Sangani and Acrivos 1982, table 1), and the
# drag coefficient in a cubic array of spheres (Zick and Homsy 1982, table 2).
DISCS = {0.05: 15.56, 0.1: 24.83, 0.2: 51.53, 0.3: 102.90, 0.4: 217.89, 0.5: 532.55, 0.6: 1763}
DISCS |= {0.7: 13520}
SPHERES = {0.027: 2.008, 0.064: 2.810, 0.125: 4.292, 0.216: 7.442, 0.343: 15.4, 0.45: 28.1}
SPHERES |= {0.5236: 42.1}
CELLS_PER_FEATURE = 48  # of a 2D mesh, whose polygons then lack 0.03% of a disc
FINEST = 144  # voxels along the edge of the picture that stands for a 3D shape
PIXELS = {2: (6, 12, 20, 40), 3: (6, 9, 12, 20)}  # across a feature


@dataclass(frozen=True)
class Specimen:
    name: str
    pixels: int  # across a feature
    labels: np.ndarray  # 0 in the pores
    options: dict  # of `permeability`
    exact: np.ndarray  # the diagonal, for a sample whose edge is 1


def of_array(d: int, fraction: float) -> float:
    """The permeability of an array of discs or spheres, whose period is 1."""
    if d == 2:
        return 1 / DISCS[fraction]
    return 1 / (6 * np.pi * (3 * fraction / 4 / np.pi) ** (1 / 3) * SPHERES[fraction])


def picture(shape: Shape, counts: tuple[int, ...], shift: np.ndarray | float = 0) -> np.ndarray:
    """Indexed [page, row, column], with the first row at the top. A period may be shifted."""
    points = np.flip(np.moveaxis(shapes.centres(counts).T, 0, -1), -3)
    return np.array([shape.labels((x + shift) % 1) > 0 for x in points], np.uint8)


def on_mesh(shape: Shape, size: float) -> np.ndarray:
    """The diagonal by Taylor–Hood elements, in a permeameter with symmetric sides."""
    mesh, d = conforming.meshed(shape, size), shape.dimension
    cells = [(("triangle", "tetra")[d - 2], mesh.cells[:, : d + 1])]
    labels = {f"gmsh:{x}": [1 + (mesh.labels > 0)] for x in ("physical", "geometrical")}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "shape.msh"
        points = np.pad(mesh.points, [(0, 0), (0, 3 - d)])
        meshio.Mesh(points, cells, cell_data=labels).write(path, "gmsh22", binary=False)
        found = permeability(path, 1, method="mixed", settings={"mesh.scheme": "primal"})
    return found.tensor.diagonal()


def on_fine_voxels(shape: Shape) -> np.ndarray:
    """The diagonal by the textbook scheme, on voxels so fine that its error is a few 0.1%."""
    labels, primal = picture(shape, (FINEST,) * 3), {"mesh.scheme": "primal"}
    found = permeability(labels, 0, method="mixed", pixel_size=1 / FINEST, settings=primal)
    return found.finite_volume


def arrays(rng: np.random.Generator) -> Iterator[Specimen]:
    """Periods of many sizes, each once with the grid symmetric about its grain, and once not."""
    for d, fractions, counts in ((2, DISCS, (24, 41, 56, 90)), (3, SPHERES, (18, 27, 36))):
        for fraction in [*fractions][1:-1]:
            shape, exact = shapes.array_of_balls(d, fraction), np.full(d, of_array(d, fraction))
            for count in counts + rng.integers(4, size=len(counts)):
                for shift in (0, rng.random(d) / count):
                    labels = picture(shape, (count,) * d, shift)
                    options = {"periodic": True, "pixel_size": 1 / count}
                    name, pixels = shape.name.partition(",")[0], round(count * shape.feature)
                    yield Specimen(name, pixels, labels, options, exact)


def random_shapes(rng: np.random.Generator) -> Iterator[Specimen]:
    for shape in (
        shapes.particles(rng, 2, 14, 0.09, 1),
        shapes.particles(rng, 2, 9, 0.07, 2.5),
        shapes.particles(rng, 2, 40, 0.055, 1),
        shapes.overlapping_grains(rng, 2, 0.3, 0.07),
        shapes.overlapping_grains(rng, 2, 0.25, 0.05, 2),
        shapes.blobs(rng, 0.2, 0.3),
        shapes.blobs(rng, 0.12, 0.3),
        shapes.particles(rng, 3, 9, 0.18, 1),
        shapes.particles(rng, 3, 8, 0.13, 1.8),
        shapes.fibres(rng, 5, 0.13),
        shapes.overlapping_grains(rng, 3, 0.5, 0.13),
        shapes.overlapping_grains(rng, 3, 0.75, 0.16),
        shapes.blobs(rng, 0.2, 0.45, 3),
        shapes.blobs(rng, 0.2, 0.7, 3),
    ):
        d = shape.dimension
        exact = (
            on_fine_voxels(shape) if d == 3 else on_mesh(shape, shape.feature / CELLS_PER_FEATURE)
        )
        for pixels in PIXELS[d]:
            counts = np.full(d, int(np.ceil(pixels / shape.feature)))
            counts[:-1] *= rng.choice([1, 1, 1, 2]) if pixels <= 12 else 1
            options = {"pixel_size": (1 / counts).tolist()}
            yield Specimen(shape.name, pixels, picture(shape, tuple(counts)), options, exact)
