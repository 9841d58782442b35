"""Pictures cut at arbitrary places and sizes from media whose effective tensor is known."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from arlequin_dolfinx import homogenize


@dataclass(frozen=True)
class Picture:
    family: str
    labels: np.ndarray
    phases: dict[int, float]
    exact: np.ndarray
    periods: float  # along the shorter side
    corners: bool  # whether phases meet at corners


def layers(p: int) -> np.ndarray:
    return np.tile(np.arange(p) >= p // 2, (p, 1))


def staircase(p: int) -> np.ndarray:
    return np.add.outer(np.arange(p), np.arange(p)) % p >= p // 2


def square(p: int) -> np.ndarray:
    return layers(p) & layers(p).T


def disc(p: int) -> np.ndarray:
    x = (np.arange(p) + 0.5) / p - 0.5
    return np.hypot(*np.meshgrid(x, x)) < np.sqrt(0.4 / np.pi)


def checkerboard(p: int) -> np.ndarray:
    return layers(p) ^ layers(p).T


def four_phases(p: int) -> np.ndarray:
    return np.kron([[0, 1], [3, 2]], np.ones((p // 2,) * 2, int))


@cache
def exact(cell: Callable[[int], np.ndarray], period: int, k: tuple[float, ...]) -> np.ndarray:
    if cell is layers:
        return np.diag([2 * k[0] * k[1] / sum(k), sum(k) / 2])
    if cell is square:  # Obnosov
        return np.eye(2) * np.sqrt((1 + 3 * k[1]) / (3 + k[1]))
    if cell is checkerboard:  # Keller, Dykhne
        return np.eye(2) * np.sqrt(k[1])
    if cell is four_phases:  # Mortola and Steffé
        a, b, c, d = k
        p = (a * b * c + a * b * d + a * c * d + b * c * d) / sum(k)
        xx = np.sqrt(p * (a + d) * (b + c) / ((a + b) * (c + d)))
        return np.diag([xx, p / xx])
    # No closed form for a pixel pattern: one period, refined until its two bounds close in.
    found = homogenize(
        cell(period).astype(int), phases=dict(enumerate(k)), method="periodic", refine=24
    )
    assert abs(found.primal - found.dual).max() < 4e-3 * found.tensor.max()
    return found.tensor


WIDE = (0, 1e-6, 1e-3, 0.02, 0.2, 3, 10, 100, 1e4, 1e6)
FAMILIES = {
    layers: [(1, k) for k in WIDE],
    square: [(1, k) for k in WIDE],
    disc: [(1, k) for k in WIDE],
    staircase: [(1, 0.2), (1, 10), (1, 100), (1, 1e3), (1, 1e6)],
    checkerboard: [(1, 2), (1, 10), (1, 100)],
    four_phases: [(1, 2, 5, 10), (1, 30, 3, 10)],
}


def pictures(seed: int) -> Iterator[Picture]:
    rng = np.random.default_rng(seed)

    def cut(cell: Callable[[int], np.ndarray], k: tuple[float, ...], least: int) -> Picture:
        period = int(rng.choice([16, 18, 20]))
        shape = rng.integers(least * period, (least + 4) * period, 2)
        rows, columns = ((np.arange(n) + rng.integers(period)) % period for n in shape)
        return Picture(
            cell.__name__.replace("_", " "),
            cell(period)[np.ix_(rows, columns)].astype(int),
            dict(enumerate(map(float, k))),
            exact(cell, period, k),
            shape.min() / period,
            cell in (checkerboard, four_phases),
        )

    for cell, conductivities in FAMILIES.items():
        for k in conductivities:
            yield cut(cell, k, 15)
    for cell in (layers, square, disc):
        for k in (0, 10, 1e3):
            yield cut(cell, (1, k), 4)
    # One sample each of a random medium, whose own scatter the uncertainty must show.
    for k in (2, 2, 4, 4, 9):
        squares = rng.integers(0, 2, rng.integers(30, 50, 2))
        labels = np.kron(squares, np.ones((8, 8), int))
        exactly = np.sqrt(k) * np.eye(2)
        yield Picture(
            "random", labels, {0: 1.0, 1: float(k)}, exactly, min(squares.shape) / 2, True
        )


def slabs(p: int) -> np.ndarray:
    return np.broadcast_to(layers(p), (p,) * 3)


def cube(p: int) -> np.ndarray:
    return np.all(np.indices((p,) * 3) < 2 * p // 3, axis=0)


def ball(p: int) -> np.ndarray:
    return np.linalg.norm(np.indices((p,) * 3) + 0.5 - p / 2, axis=0) < 0.42 * p


def limit(labels: np.ndarray, phases: dict[int, float], method: str, refine: int) -> np.ndarray:
    """The diagonal on an infinitely fine mesh, extrapolated from `refine` and twice that."""
    sides = [homogenize(labels, phases=phases, method=method, refine=n * refine) for n in (1, 2)]
    (mean, gap), (finer, narrower) = (
        (x.tensor.diagonal(), (x.primal - x.dual).diagonal()) for x in sides
    )
    return finer + (finer - mean) * narrower / np.maximum(gap - narrower, 1e-9 * finer + 1e-300)


def volumes(seed: int) -> Iterator[Picture]:
    """Of 14 to 16 periods of 6 voxels, or 9 to 11 of 8."""
    rng = np.random.default_rng(seed)
    for cell, period, least in ((slabs, 8, 9), (cube, 6, 14), (ball, 8, 9)):
        for k in (0, 0.1, 10, 100, 1e4):
            phases, labels = {0: 1.0, 1: float(k)}, cell(period).astype("u1")
            shape = rng.integers(least * period, (least + 2) * period, 3)
            lines = ((np.arange(n) + rng.integers(period)) % period for n in shape)
            exactly = np.diag(limit(labels, phases, "periodic", 6))
            yield Picture(
                cell.__name__, labels[np.ix_(*lines)], phases, exactly, shape.min() / period, False
            )
