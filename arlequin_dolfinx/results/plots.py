"""The pictures of `compare` and `map`."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..media.sample import Sample
from . import drawing
from .slices import cut
from .tensors import entries, typeset

if TYPE_CHECKING:
    from .comparison import Comparison
    from .local_map import LocalMap


def comparison_plot(comparison: "Comparison") -> Figure:
    """A panel for each entry, and one for the times."""
    results = comparison.results
    known = entries(len(next(iter(results.values())).tensor), comparison.case)
    columns = 3 if len(known) % 3 == 0 else 4
    rows = len(known) // columns
    figure = drawing.new_figure(14, 1.2 + 3.8 * rows, "The methods side by side")
    grid = figure.subplots(
        rows, columns + 1, squeeze=False, sharey=True, width_ratios=[2] * columns + [1]
    )
    labels = {
        name + (", picked by auto" if name == comparison.auto else ""): result
        for name, result in results.items()
    }
    for axes, (name, (i, j)) in zip(grid[:, :-1].flat, known.items(), strict=True):
        drawing.draw_intervals(axes, {label: (result, (i, j)) for label, result in labels.items()})
        axes.set_title(typeset(name))
        if i == j:
            # The limits stay those of the results: wide bounds would squeeze them into a line.
            drawing.draw_bounds(axes, comparison, i, rows=axes.get_ylim())
    bars = grid[0, -1].barh(range(len(results)), list(comparison.seconds.values()), color="0.6")
    grid[0, -1].bar_label(bars, fmt="%.2f", padding=3)
    grid[0, -1].margins(x=0.35)
    grid[0, -1].set_title("seconds")
    for axes in grid[1:, -1]:
        axes.set_axis_off()
    handles, names = drawing.legend_entries(grid[0, 0])
    figure.legend(handles, names, loc="outside lower center", ncols=5, frameon=False)
    return figure


def map_plot(found: "LocalMap", sample: Sample) -> Figure:
    """The sample and a panel for each entry; in 3D, for the middle layer of windows."""
    dimension = sample.dimension
    layer = (len(found.tensor) // 2,) if dimension == 3 else ()
    tensors, centres = found.tensor[layer], found.centres[layer]
    pixel = np.divide(sample.extent, sample.labels.shape)
    depth = (layer[0] * found.step + found.window / 2) / sample.labels.shape[2] if layer else 0.5
    plane = cut(sample, (0, 1), depth=depth)

    title = f"The local tensor over windows of {found.window} pixels{plane.place}"
    height = np.clip(4.2 * sample.extent[1] / sample.extent[0], 1.8, 5.5) + 1
    known = entries(tensors.shape[-1], found.case)
    columns = -(-(len(known) + 1) // 2)
    figure = drawing.new_figure(5.6 * columns, 2 * height + 0.3, title)
    panels = figure.subplots(2, columns)
    first, *others = panels.ravel()
    for axes in others[len(known) :]:
        axes.set_axis_off()
    drawing.draw_phases([first], [plane], sample)
    side = found.window * pixel[:2]
    corner = centres[0, 0, :2] - side / 2
    first.add_patch(Rectangle(corner, *side, fill=False, color=drawing.ORANGE, linewidth=2))
    first.set_title("Microstructure, and the first window")

    # Each window is drawn as a tile about its centre.
    tile = found.step * pixel[:2]
    left, top = centres[0, 0, :2] + tile * (-0.5, 0.5)
    right, bottom = centres[-1, -1, :2] + tile * (0.5, -0.5)
    largest = np.nanmax(np.abs(tensors)) or 1.0
    for axes, (name, (i, j)) in zip(others, known.items(), strict=False):
        values = tensors[..., i, j]
        reach = max(np.nan_to_num(np.abs(values)).max(), 0.01 * largest)
        image = axes.imshow(
            values,
            extent=(left, right, bottom, top),
            interpolation="nearest",
            cmap="viridis" if i == j else "RdBu_r",
            norm=drawing.scale_of(values) if i == j else Normalize(-reach, reach),
        )
        axes.set(xlim=plane.box[:2], ylim=plane.box[2:], xlabel="x", ylabel="y", facecolor="0.88")
        if np.isfinite(values).any():
            axes.set_title(typeset(name))
            drawing.colour_bar(axes, image, "")
        else:
            axes.set_title(f"{typeset(name)} is not identified")
    return figure
