"""The mesh error of a single formulation, against finer meshes."""

from pathlib import Path

import numpy as np
from report import row, table
from tifffile import imread

from arlequin_dolfinx import homogenize


def solid(young: float, poisson: float = 0.3) -> dict | int:
    return {"young": young, "poisson": poisson} if young else 0


def limit(labels: np.ndarray, meshes: tuple[int, ...], **options) -> np.ndarray:
    """Of the diagonal, from three meshes, each twice as fine as the last."""
    settings = {"mesh.scheme": "dual" if "contacts" in options else "primal"}
    found = [homogenize(labels, refine=n, settings=settings, **options).tensor for n in meshes]
    first, second = np.diff(np.log([x.diagonal() for x in found]), axis=0)
    ratio = second.sum() / first.sum()
    return found[-1].diagonal() * np.exp(second * ratio / (1 - ratio))


def _cells(exact: np.ndarray, value: np.ndarray, bar: np.ndarray) -> tuple[str, str, str]:
    errors = value.diagonal() / exact - 1
    holds = (abs(value.diagonal() - exact) <= bar.diagonal()).sum()
    widest = (bar.diagonal() / exact).max()
    return f"{errors[abs(errors).argmax()]:+.1%}", f"{widest:.1%}", f"{holds} of {len(exact)}"


def scans(seed: int, images: Path) -> None:
    volume, rng = imread(images / "electrode.tiff") // 85, np.random.default_rng(seed)
    materials = {
        "contacts": (40, {"phases": {0: 1, 1: 10, 2: 100}, "contacts": {"1:2": 1}}),
        "contacts, pores": (40, {"phases": {0: 0, 1: 10, 2: 100}, "contacts": {"1:2": 0.1}}),
        "directions": (32, {"phases": {0: 1, 1: [30, 3], 2: 1}, "orientation": "auto"}),
        "solid": (
            26,
            {"phases": dict(enumerate(map(solid, (1, 10, 100)))), "physics": "elasticity"},
        ),
        "solid, voids": (
            26,
            {"phases": dict(enumerate(map(solid, (0, 10, 100)))), "physics": "elasticity"},
        ),
    }
    table("Blocks of the electrode", "Material", "Own value", "Extrapolated", "Its `mesh`", "Holds")
    for name, (side, options) in materials.items():
        block = volume[tuple(slice(x, x + side) for x in rng.integers(0, 200, 3))]
        exact = limit(block, (1, 2, 4), method="mixed", **options)
        found = homogenize(block, method="mixed", accuracy=0.999, **options)
        own, bar = found.dual if found.primal is None else found.primal, found.uncertainty.mesh
        row(f"{name}, {side}³", _cells(exact, own, bar)[0], *_cells(exact, found.tensor, bar))


def rectangles(seed: int) -> None:
    rng = np.random.default_rng(seed)
    table("A solid: cuts of 15 periods of rectangles", "Inclusions", "Error", "`total`", "Holds")
    for young in (1e5, 100, 10, 0.1, 0.01, 0):
        cell = np.zeros((8, 8), int)
        cell[: rng.integers(3, 7), : rng.integers(3, 7)] = 1
        options = {"phases": {0: solid(1), 1: solid(young)}, "physics": "elasticity"}
        x, y = rng.integers(0, 8, 2)
        found = homogenize(np.tile(cell, (18, 18))[x : x + 123, y : y + 133], **options)
        exact = limit(cell, (8, 16, 32), method="periodic", **options)
        row(f"E = {young:g}", *_cells(exact, found.tensor, found.uncertainty.total))
