"""Polycrystals with no texture, against the values that are known for them."""

import numpy as np
from polycrystals import COPPER, untextured, voronoi
from report import row, table

from arlequin_dolfinx import homogenize

COPPER_SHEAR = 48.2  # the self-consistent estimate of Hershey and Kröner


def grains(seed: int, count: int = 2000) -> None:
    table(f"The default on {count} grains", "Polycrystal", "Known", "Ours", "Bar", "Error")
    picture, angles = voronoi(512, 2, count, seed), untextured(count, 2, seed)
    for k in (4, 10, 100):
        result = homogenize(picture, phases={"*": [1, k]}, grains=angles)
        for axis, name in enumerate(("xx", "yy")):
            found, bar = result.tensor[axis, axis], result.uncertainty.total[axis, axis]
            _row(f"512², `[1, {k}]`, K_{name}", np.sqrt(k), found, bar)
    picture, angles = voronoi(100, 3, count, seed), untextured(count, 3, seed)
    phases = {"*": {"stiffness": COPPER}}
    constants = homogenize(picture, physics="elasticity", phases=phases, grains=angles).engineering
    found, bars = constants["isotropic"], constants["uncertainty"]["isotropic"]
    for name, known in ("shear", COPPER_SHEAR), ("bulk", COPPER[0, :3].mean()):
        _row(f"100³, copper, {name} modulus", known, found[name], bars[name])


def _row(name: str, known: float, found: float, bar: float) -> None:
    row(name, f"{known:.4g}", f"{found:.4g}", f"{bar:.2g}", f"{found / known - 1:+.2%}")
