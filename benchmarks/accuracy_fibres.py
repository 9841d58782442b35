"""`--orientation auto`, against the same picture solved with its true directions.

Each generator returns the true direction in each voxel [x, y(, z)], and 0 outside the fibres.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from report import row, table

from arlequin_dolfinx import homogenize
from arlequin_dolfinx.api.job import resolve

PHASES = {"20 : 1 in 0.3": {0: 0.3, 1: [20, 1]}, "100 : 1 in 0.03": {0: 0.03, 1: [100, 1]}}
CUBE = (48, 48, 48)


def _points(shape: tuple[int, ...]) -> np.ndarray:
    return np.moveaxis(np.indices(shape), 0, -1) + 0.5


def _centred(x: np.ndarray, period: float) -> np.ndarray:
    return x % period - period / 2


def plies(rng: Any, radius: float, angles: tuple[float, ...], pitch: float = 2) -> np.ndarray:
    """Layers of parallel fibres, `pitch` radii apart within a layer and from layer to layer."""
    x, step = _points(CUBE), pitch * radius
    z = x[..., 2] + rng.uniform(0, step)
    layer = (z // step).astype(int)
    angle = np.radians(angles)[layer % len(angles)]
    n = np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1)
    across = x[..., 1] * n[..., 0] - x[..., 0] * n[..., 1] + rng.uniform(0, step, 99)[layer]
    return n * (np.hypot(_centred(across, step), _centred(z, step)) < radius)[..., None]


def mat(
    rng: Any,
    radius: float,
    fraction: float,
    spread: tuple[float, ...] = (1, 1, 1),
    mean: Any = 0,
    shape: tuple[int, ...] = CUBE,
    length: float = np.inf,
) -> np.ndarray:
    """Straight fibres with normally distributed axes. Where two overlap, the later one counts."""
    x, found = _points(shape), np.zeros((*shape, len(shape)))
    while found.any(axis=-1).mean() < fraction:
        n, offsets = rng.normal(mean, spread), x - rng.uniform(0, shape)
        n /= np.linalg.norm(n)
        along = offsets @ n
        found[((offsets**2).sum(axis=-1) - along**2 < radius**2) & (abs(along) < length / 2)] = n
    return found


def weave(rng: Any, radius: float, pitch: int) -> np.ndarray:
    """A stack of plain weaves, whose warp and weft touch where they cross."""
    x, found = _points(CUBE) + rng.uniform(0, pitch, 3), np.zeros((*CUBE, 3))
    for axis in (0, 1):
        along, across = x[..., axis], x[..., 1 - axis]
        amplitude = radius * (-1) ** (across // pitch + axis)
        slope = amplitude * np.pi / pitch * np.cos(np.pi * along / pitch)
        height = _centred(x[..., 2], 4 * radius) - amplitude * np.sin(np.pi * along / pitch)
        inside = _centred(across, pitch) ** 2 + height**2 / (1 + slope**2) < radius**2
        found[inside] = np.eye(3)[axis] + slope[inside, None] * np.eye(3)[2]
    return found / np.maximum(np.linalg.norm(found, axis=-1, keepdims=True), 1)


def rings(rng: Any, radius: float, bend: float, side: int = 192) -> np.ndarray:
    """Circular fibres in a periodic square. `bend` is their radius of curvature."""
    x, found = _points((side, side)), np.zeros((side, side, 2))
    while found.any(axis=-1).mean() < 0.25:
        offsets = _centred(x - rng.uniform(0, side, 2), side)
        distance = np.linalg.norm(offsets, axis=-1, keepdims=True)
        found = np.where(
            abs(distance - bend) < radius, offsets[..., ::-1] * [-1, 1] / distance, found
        )
    return found


def samples(seed: int) -> Iterator[tuple[str, np.ndarray, dict[str, Any]]]:
    """Yield a name, the true directions and the options. The first eight set the constants."""
    rng = np.random.default_rng(seed)
    yield "Plies at 0° and 90°, r = 3", plies(rng, 3, (0, 90)), {}
    yield "The same, overlapping by 10%", plies(rng, 3, (0, 90), 1.8), {}
    yield "Mat of 20%, r = 2.5", mat(rng, 2.5, 0.2), {}
    yield "Flat mat of 20%, r = 2.5", mat(rng, 2.5, 0.2, (1, 1, 0.1)), {}
    yield "Parallel tow of 50%, r = 3", mat(rng, 3, 0.5, (0, 0, 0), (1, 0.3, 0.15)), {}
    yield "2D mat of 20%, r = 2.5", mat(rng, 2.5, 0.2, (1, 1), shape=(192, 192)), {}
    yield "Tight weave, r = 3, periodic", weave(rng, 3, 12), {"periodic": True}
    yield "2D rings, r = 2.5, periodic", rings(rng, 2.5, 30), {"periodic": True}
    yield "Plies at ±45°, r = 3", plies(rng, 3, (45, -45)), {}
    yield "Plies at 10°, 70° and 130°, r = 2", plies(rng, 2, (10, 70, 130)), {}
    yield "Plies at 0° and 90°, r = 1.5", plies(rng, 1.5, (0, 90)), {}
    yield "Plies at 0° and 90°, r = 6", plies(rng, 6, (0, 90)), {}
    yield "Loose weave, r = 2, periodic", weave(rng, 2, 24), {"periodic": True}
    yield "Mat of 20%, r = 1.5", mat(rng, 1.5, 0.2), {}
    yield "Mat of 20%, r = 6", mat(rng, 6, 0.2, shape=(64, 64, 64)), {}
    yield "Mat of 40%, r = 2.5", mat(rng, 2.5, 0.4), {}
    yield "Short fibres, r = 2, 20 long", mat(rng, 2, 0.15, length=20), {}
    yield "Mat of 20%, r = 4, voxels 1×1×2", mat(rng, 4, 0.2)[:, :, ::2], {"pixel_size": "1x1x2"}


def fibres(seed: int) -> None:
    title = "Directions by `auto`: the error of the angle, and the worst on the diagonal of K"
    table(title, "Picture", "Median", "Within 10°", *PHASES, "Warns")
    for name, true, options in samples(seed):
        field = np.moveaxis(true.T, 0, -1)[..., ::-1, :, :]  # as an image: [z, row, column]
        picture = field.any(axis=-1)
        medium = resolve(picture, phases={0: 1, 1: [2, 1]}, orientation="auto", **options).medium
        found = medium.realization(0).material.orientation.directions
        cosines = abs((found * true).sum(axis=-1))[true.any(axis=-1)]
        angles, errors = np.degrees(np.arccos(cosines.clip(max=1))), []
        method = "periodic" if options.get("periodic") else "mixed"
        options |= {"method": method, "refine": 1, "settings": {"mesh.scheme": "primal"}}
        for phases in PHASES.values():
            auto, exact = (
                homogenize(picture, phases=phases, orientation=x, **options).tensor.diagonal()
                for x in ("auto", field)
            )
            errors.append(f"{max(auto / exact - 1, key=abs):+.1%}")
        warns = "yes" if medium.warnings else "no"
        row(name, f"{np.median(angles):.1f}°", f"{(angles < 10).mean():.0%}", *errors, warns)
