"""Pictures of smooth shapes, each with the tensor of the shape itself from a conforming mesh."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice

import conforming
import numpy as np
import shapes
from shapes import Shape

CELLS_PER_FEATURE = {2: 12, 3: 6}  # of the conforming mesh: its error is 0.05% and 0.1% to 0.4%
POISSON = (0.35, 0.22)  # of the even and of the odd labels
RESOLVED = {2: (12, 32, 16, 64, 24, 48, 14), 3: (12, 24, 16, 32, 14)}  # pixels across a feature
COARSE = (4, 8, 5, 6, 3)


@dataclass(frozen=True)
class Specimen:
    shape: Shape
    kind: str  # "conduction", "contacts", "directions" or "solids"
    pixels: int  # across a feature, along the axis with the fewest
    labels: np.ndarray
    options: dict  # of `homogenize`
    exact: np.ndarray  # the diagonal of the tensor, under mixed boundary conditions
    title: str


def specimens(
    rng: np.random.Generator, cases: list[tuple[Shape, list]], pictures: int = 1
) -> Iterator[Specimen]:
    """For each shape and each of its materials: so many resolved pictures, and a coarse one."""
    resolved, coarse = {d: cycle(x) for d, x in RESOLVED.items()}, cycle(COARSE)
    for shape, materials in cases:
        mesh = conforming.meshed(shape, shape.feature / CELLS_PER_FEATURE[shape.dimension])
        for kind, *values in materials:
            options, exact = KINDS[kind](shape, mesh, *values)
            for pixels in (*islice(resolved[shape.dimension], pictures), next(coarse)):
                # A little more or less, so that the grid lies otherwise on a single inclusion.
                count = np.ceil(pixels / shape.feature) + rng.integers(4) * shape.is_period
                counts = np.full(shape.dimension, int(count))
                counts[:-1] *= rng.choice([1, 1, 1, 2]) if pixels <= 16 else 1
                # A picture is indexed [page, row, column], and its first row is the top.
                points = np.flip(np.moveaxis(shapes.centres(counts).T, 0, -1), -3)
                own = {"pixel_size": (1 / counts).tolist(), "periodic": shape.is_period or None}
                if kind == "directions":
                    own["orientation"] = shape.directions(points)
                title = f"{shape.name}; {kind} {values}; {' × '.join(map(str, counts))}"
                labels = shape.labels(points)
                yield Specimen(shape, kind, pixels, labels, options | own, exact, title)


CONDUCTORS = [("conduction", k) for k in (0, 0.1, 10, 100)]
CONTACTS = [("contacts", 10, 0.9), ("contacts", 100, 5), ("contacts", 2, 0.3)]
SOLIDS = [("solids", young) for young in (0, 0.1, 20)]
ALL = CONDUCTORS + CONTACTS + SOLIDS
DIRECTIONS = [("directions", 30, 3), ("directions", 100, 1)]


def arrays(_: np.random.Generator) -> list[tuple[Shape, list]]:
    """The error from where the grid lies is fitted on these."""
    return [(shapes.array_of_balls(d, x), ALL) for d, x in ((2, 0.3), (2, 0.55), (3, 0.3))]


def round_grains(rng: np.random.Generator) -> list[tuple[Shape, list]]:
    """The error at cusps is fitted on these."""
    return [
        (shapes.overlapping_grains(rng, 2, 0.3, 0.09), ALL),
        (shapes.overlapping_grains(rng, 2, 0.4, 0.07), ALL),
        (shapes.overlapping_grains(rng, 3, 0.35, 0.19), CONDUCTORS + CONTACTS[:2]),
        (shapes.overlapping_grains(rng, 3, 0.6, 0.19), CONDUCTORS + CONTACTS[:1] + SOLIDS[2:]),
    ]


def others(rng: np.random.Generator) -> list[tuple[Shape, list]]:
    """No constant is fitted on these."""
    return [
        (shapes.particles(rng, 2, 14, 0.09, 1), ALL),
        (shapes.particles(rng, 2, 9, 0.07, 2.5), ALL + DIRECTIONS),
        (shapes.overlapping_grains(rng, 2, 0.3, 0.06, 2), ALL),
        (shapes.blobs(rng, 0.2, 0.3), ALL),
        (shapes.blobs(rng, 0.14, 0.5), ALL[1:7] + SOLIDS[1:]),
        (shapes.coated_discs(rng, 6, 0.15), ALL),
        (shapes.polygons(rng, 30), CONDUCTORS[1:3] + CONTACTS + SOLIDS[1:]),
        (shapes.walls(rng, 4, 0.09), CONDUCTORS[1:] + CONTACTS[:1] + SOLIDS[1:]),
        (shapes.slanted_layers(30, 0.12), ALL[1:7] + SOLIDS[1:] + DIRECTIONS[:1]),
        (shapes.slanted_layers(8, 0.15), CONDUCTORS[1:] + SOLIDS[1:]),
        (shapes.particles(rng, 3, 9, 0.18, 1), CONDUCTORS + CONTACTS + SOLIDS[:1]),
        (shapes.particles(rng, 3, 5, 0.15, 1.8), CONDUCTORS + CONTACTS[:2] + SOLIDS[2:]),
        (shapes.fibres(rng, 4, 0.15), CONDUCTORS + CONTACTS[:1] + DIRECTIONS),
    ]


def _by_label(mesh: conforming.Mesh, value: float) -> np.ndarray:
    """The odd labels have the value, and the even ones 1."""
    return np.where(np.arange(mesh.labels.max() + 1) % 2, value, 1.0)


def _conduction(shape: Shape, mesh: conforming.Mesh, k: float, biot: float = 0) -> tuple:
    """The contact resistance is `biot` times half a feature."""
    values, resistance = _by_label(mesh, k), biot * shape.feature / 2
    options = {"phases": dict(enumerate(values)), "contacts": {"*:*": resistance} if biot else None}
    matrices = np.multiply.outer(values.clip(conforming.SOFT), np.eye(shape.dimension))
    return options, conforming.conductivity(mesh, matrices[mesh.labels], resistance)


def _directions(shape: Shape, mesh: conforming.Mesh, along: float, across: float) -> tuple:
    n, eye = shape.directions(mesh.points[mesh.cells].mean(axis=1)), np.eye(shape.dimension)
    turned = across * eye + (along - across) * n[:, :, None] * n[:, None]
    k = np.where(mesh.labels[:, None, None], turned, eye)
    return {"phases": {0: 1, 1: [along, across]}}, conforming.conductivity(mesh, k)


def _solids(_: Shape, mesh: conforming.Mesh, young: float) -> tuple:
    values = _by_label(mesh, young)
    phases = {i: x and {"young": x, "poisson": POISSON[i % 2]} for i, x in enumerate(values)}
    moduli = values.clip(conforming.SOFT)[mesh.labels], np.take(POISSON, mesh.labels % 2)
    return {"phases": phases, "physics": "elasticity"}, conforming.stiffness(mesh, *moduli)


KINDS = {
    "conduction": _conduction,
    "contacts": _conduction,
    "directions": _directions,
    "solids": _solids,
}
