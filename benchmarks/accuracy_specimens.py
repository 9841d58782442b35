"""The default against the smooth shapes that its pictures sample."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import conforming
import numpy as np
import shapes
import specimens
from report import row, table
from specimens import Specimen
from tifffile import imread

from arlequin_dolfinx import homogenize

# D_eff of the electrode's first 72³ voxels. Two extrapolations by a separate finite volume code
# agree on it: 0.211 from coarsened pictures, and 0.212 to 0.214 from smoothed ones.
ELECTRODE = 0.212


@dataclass(frozen=True)
class Outcome:
    """Relative to the shape's own tensor, for each entry of its diagonal that is not 0."""

    specimen: Specimen
    of_voxels: np.ndarray
    errors: np.ndarray
    bars: np.ndarray
    is_warned: bool


def solved(specimen: Specimen) -> Outcome:
    result = homogenize(specimen.labels, **specimen.options)
    k, bars = (x.diagonal() for x in vars(result.apparent).values())
    as_cubes = result.tensor if result.voxel_tensor is None else result.voxel_tensor
    steps = as_cubes.diagonal() / result.tensor.diagonal().clip(1e-300)
    kept = specimen.exact > 1e3 * conforming.SOFT * specimen.exact.max(initial=1)
    exact, is_warned = specimen.exact[kept], any("too thin" in x for x in result.warnings)
    of_voxels, errors = (x[kept] / exact - 1 for x in (k * steps, k))
    return Outcome(specimen, of_voxels, errors, bars[kept] / exact, is_warned)


def pictures(seed: int, *, each: bool) -> None:
    rng = np.random.default_rng(seed)
    families = specimens.others, specimens.round_grains, specimens.arrays
    others, grains, arrays = ([*map(solved, specimens.specimens(rng, x(rng)))] for x in families)
    every = others + grains + arrays
    for x in every * each:
        print(x.specimen.title, *((100 * y).round(1) for y in (x.of_voxels, x.errors, x.bars)))

    def of_kind(kind: str) -> list[Outcome]:
        return [x for x in others if x.specimen.kind == kind]

    groups = {f"Other shapes: {kind}": of_kind(kind) for kind in specimens.KINDS}
    groups |= {"Fitted: arrays": arrays, "Fitted: overlapping grains": grains, "All": every}
    names = dict.fromkeys(x.specimen.shape.name for x in every)
    by_shape = {name: [x for x in every if x.specimen.shape.name == name] for name in names}
    _summary("Smooth shapes at 12 to 64 pixels a feature", groups, range(12, 65))
    _summary("The same by shape", by_shape, range(12, 65))
    _summary("At 3 to 8 pixels a feature", groups, range(12))


def _summary(title: str, groups: dict[str, list[Outcome]], pixels: range) -> None:
    columns = "Voxels", "Median error", "Worst", "Median bar", "Holds", "Warned"
    table(title, "Kind", "Pictures", *columns)
    for name, group in groups.items():
        found = [x for x in group if x.specimen.pixels in pixels]
        of_voxels, errors, bars = (
            abs(np.concatenate([getattr(x, key) for x in found]))
            for key in ("of_voxels", "errors", "bars")
        )
        sizes = np.median(of_voxels), np.median(errors), errors.max(), np.median(bars)
        shares = np.mean(errors <= bars), np.mean([x.is_warned for x in found])
        row(name, str(len(found)), *(f"{x:.1%}" for x in sizes), *(f"{x:.0%}" for x in shares))


def electrode(images: Path) -> None:
    columns = "Finite volumes", "Voxels", "Estimate", f"Against {ELECTRODE}", "`resolution`", "Bar"
    table("D_eff of the electrode's pores in 72³: the mean of the axes", "Voxels kept", *columns)
    block = imread(images / "electrode.tiff")[:72, :72, :72]
    for step, name in enumerate(("All", "Every second", "Every third"), start=1):
        result = homogenize(block[::step, ::step, ::step], phases={0: 1, "*": 0})
        dual, voxels, k, resolution, bar = (
            x.diagonal().mean()
            for x in (
                result.dual,
                result.voxel_tensor,
                result.apparent.tensor,
                result.uncertainty.resolution,
                result.apparent.uncertainty,
            )
        )
        shares = f"{k / ELECTRODE - 1:+.1%}", f"{resolution / k:.1%}", f"{bar / k:.1%}"
        row(name, *(f"{x:.3f}" for x in (dual, voxels, k)), *shares)


def inclusions() -> None:
    columns = "Voxels", "Estimate", "Bar"
    table("Built-in arrays on voxels: the worst entry", "Array", "Phases", *columns, words=(0, 1))
    materials = ("conduction", 10), ("conduction", 0), ("solids", 20), ("solids", 0)
    for (d, pixels), (kind, value) in product(((2, 16), (3, 8)), materials):
        shape = shapes.array_of_balls(d, 0.3)
        mesh = conforming.meshed(shape, shape.feature / specimens.CELLS_PER_FEATURE[d])
        options, exact = specimens.KINDS[kind](shape, mesh, value)
        medium = {"kind": "inclusions", "dimension": d, "epsilon": 4, "fraction": 0.3}
        case = {
            "physics": options.get("physics", "conduction"),
            "medium": medium | {"values": [*options["phases"].values()]},
            "mesh": {"cells": "boxes", "fine_size": 4 / pixels},
        }
        result = homogenize(case)
        errors = [x.diagonal() / exact - 1 for x in (result.voxel_tensor, result.tensor)]
        worst = abs(errors[1]).argmax()
        bar = result.uncertainty.total[worst, worst] / exact[worst]
        cells = *(f"{x[worst]:+.2%}" for x in errors), f"{bar:.2%}"
        row(f"{shape.name}, {pixels} voxels a period", f"{kind}, {value}", *cells)
