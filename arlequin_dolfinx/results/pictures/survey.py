"""The picture of `inspect`."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...base.arrays import Floats
from ...media.images.preview import Preview
from ..numbers import number
from . import drawing
from .drawing import BLUE, GREEN, ORANGE


def figure(found: Preview) -> Figure:
    count = 2 if found.after is None else 3
    picture = drawing.new_figure(4.9 * count, 4.7, Path(found.name).name)
    first, second, *third = drawing.panels(picture, count, count)
    _draw_histogram(first, found)
    low, high = found.scanned[1][[0, -1]]
    _draw_slice(
        second, found, found.before, "As scanned", "grey level", cmap="gray", clim=(low, high)
    )
    if found.after is not None and found.cuts:
        classes = len(found.cuts) + 1
        style = {"cmap": colormaps["gray"].resampled(classes), "clim": (-0.5, classes - 0.5)}
        bar = _draw_slice(third[0], found, found.after, "Segmented", "label", **style)
        bar.set_yticks(range(0, classes, -(-classes // 16)))
    elif found.after is not None:
        _draw_slice(third[0], found, found.after, "Mapped", "conductivity", cmap="gray")
    return picture


def _draw_histogram(axes: Axes, found: Preview) -> None:
    def density(counts: Floats, edges: Floats) -> tuple[Floats, Floats]:
        return counts / counts.sum() / np.diff(edges), edges

    axes.stairs(*density(*found.scanned), fill=True, color="0.7", label="as scanned")
    if found.filtered is not None:
        axes.stairs(*density(*found.filtered), color=BLUE, label="filtered")
    if found.cuts:
        listed = ", ".join(number(x, 4) for x in found.cuts[:4]) + ", …" * (len(found.cuts) > 4)
        ends = axes.get_xaxis_transform()
        axes.vlines(found.cuts, 0, 1, ORANGE, transform=ends, label=f"cut at {listed}")
    if found.grey_map:
        (levels, k), twin = np.transpose(found.grey_map), axes.twinx()
        x = np.union1d(levels, found.scanned[1][[0, -1]])
        twin.plot(x, np.interp(x, levels, k), color=GREEN, label="grey map")
        twin.set_ylabel("conductivity", color=GREEN)
    axes.set(xlabel="grey level", ylabel="share of the voxels per grey level", title="Histogram")
    axes.figure.legend(loc="outside lower left", ncols=3, frameon=False)


def _draw_slice(
    axes: Axes, found: Preview, values: Floats, title: str, legend: str, **style: object
) -> Axes:
    """Returns its colour bar."""
    box, unit = (0, found.extent[0], 0, found.extent[1]), f" ({found.unit})" * bool(found.unit)
    image = axes.imshow(values, extent=box, interpolation_stage="rgba", **style)  # type: ignore[arg-type]
    page = "" if found.page is None else f", page {found.page}"
    axes.set(xlabel=f"x{unit}", ylabel=f"y{unit}", title=title + page)
    return drawing.colour_bar(axes, image, legend)
