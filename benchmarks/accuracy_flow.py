"""The default's permeability against closed forms, published values and conforming meshes."""

from collections.abc import Iterable
from pathlib import Path

import flow_specimens
import numpy as np
import shapes
from flow_specimens import DISCS, SPHERES, Specimen, of_array, picture
from report import row, table
from tifffile import imread

from arlequin_dolfinx import permeability

DUCT = 0.03514425  # the permeability of a square duct, over its side squared


def outcome(specimen: Specimen) -> np.ndarray:
    """For each open axis: the errors of the textbook scheme and of the default, and its bar."""
    found = permeability(specimen.labels, 0, **specimen.options)
    k, bar = (x.diagonal() for x in vars(found.apparent).values())
    is_open = specimen.exact > 0
    textbook, k, bar = (x[is_open] / specimen.exact[is_open] for x in (found.finite_volume, k, bar))
    return np.column_stack([textbook - 1, k - 1, bar])


def _cells(specimen: Specimen) -> tuple[str, ...]:
    found = outcome(specimen)
    textbook, error, bar = found[abs(found[:, 1]).argmax()]
    return f"{textbook:+.1%}", f"{error:+.1%}", f"{bar:.1%}"


def channels() -> None:
    table("Straight channels", "Channel", "Textbook", "Default", "Bar")
    for d, name, factor in ((2, "Slit", 1 / 12), (3, "Square duct", DUCT)):
        for width in (1, 2, 4, 6, 12, 60)[: 8 - d]:
            walls = [(2, 2)] * (d - 1) + [(0, 0)]
            labels = np.pad(np.zeros((width,) * (d - 1) + (8,), int), walls, constant_values=1)
            exact = np.eye(d)[0] * factor * width**2 * np.mean(labels == 0)
            row(f"{name} of {width}", *_cells(Specimen(name, width, labels, {}, exact)))


def arrays() -> None:
    for d, fractions, count in ((2, DISCS, 56), (3, SPHERES, 36)):
        columns = "Solid fraction", "Textbook", "Default", "Bar", *["On a mesh"] * (d == 2)
        table(f"{('Discs', 'Spheres')[d - 2]} in a period of {count} voxels", *columns)
        for fraction in fractions:
            shape, exact = shapes.array_of_balls(d, fraction), np.full(d, of_array(d, fraction))
            options = {"periodic": True, "pixel_size": 1 / count}
            cells = _cells(Specimen("", count, picture(shape, (count,) * d), options, exact))
            if d == 2:
                discs = {"kind": "inclusions", "values": [1, 0], "fraction": fraction, "epsilon": 4}
                k = permeability({"medium": discs, "mesh": {"fine_size": 0.04}}, 0).tensor[0, 0]
                cells += (f"{k / 4**2 / exact[0] - 1:+.2%}",)
            row(str(fraction), *cells)


def _summary(name: str, specimens: Iterable[Specimen]) -> None:
    solved = [(x.labels.ndim, x.pixels >= 12, outcome(x)) for x in specimens]
    for kind in sorted({x[:2] for x in solved}):
        found = [x[2] for x in solved if x[:2] == kind]
        textbook, errors, bars = abs(np.concatenate(found)).T
        sizes = np.median(textbook), np.median(errors), errors.max(), np.median(bars)
        title = f"{name} in {kind[0]}D", ("under 12", "12 or more")[kind[1]]
        row(*title, str(len(found)), *(f"{x:.1%}" for x in sizes), f"{np.mean(errors <= bars):.0%}")


def pictures(seed: int) -> None:
    columns = "Textbook", "Median error", "Worst", "Median bar", "Holds"
    table("Smooth shapes", "Kind", "Voxels a feature", "Pictures", *columns, words=(0, 1))
    _summary("Arrays", flow_specimens.arrays(np.random.default_rng(seed)))
    _summary("Random shapes", flow_specimens.random_shapes(np.random.default_rng(seed)))


def electrode(images: Path) -> None:
    columns = "Textbook", "Voxels", "Estimate", "Bar"
    table("The electrode's pores in 120³: the mean of the axes", "Voxels kept", *columns)
    block = imread(images / "electrode.tiff")[:120, :120, :120]
    for step, name in enumerate(("All", "Every second"), start=1):
        found = permeability(block[::step, ::step, ::step], 0, pixel_size=step)
        tensors = found.result.voxel_tensor, *vars(found.apparent).values()
        voxels, k, bar = (x.diagonal().mean() for x in tensors)
        row(name, *(f"{x:.3f}" for x in (found.finite_volume.mean(), voxels, k)), f"{bar / k:.0%}")
