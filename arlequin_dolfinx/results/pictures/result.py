"""One picture of a result: the sample and its flux, the tensor, and how it was reached."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ...base.arrays import Floats
from ..quantities import diagonal_of, entries_of
from ..result import Result
from ..slices import MiddleCuts, Slice, middle_cuts
from ..tensors import interval_of, method_name, typeset
from ..views import View, view_of
from . import drawing
from .drawing import COLOURS, ORANGE
from .shapes import draw_shape

_PANEL = 4.6  # inches


def figure(result: Result, middle: MiddleCuts | None = None) -> Figure:
    """The summary picture. It shows the `middle` cuts, or else those of the result's fields."""
    view = view_of(result.case)
    title = f"Effective {view.name} by {method_name(result.method, result.case)}"
    title += "" if result.converged else ": NOT CONVERGED"
    if middle is None and result.fields is not None:
        middle = middle_cuts(result.fields)
    cuts = [] if middle is None else middle.phases
    is_ensemble = result.ensemble is not None and len(result.ensemble["running"]) > 1
    is_fitted = any(len(steps) > 1 for steps in result.history.values())
    has_shape = bool(np.isfinite(np.diag(result.tensor)).all())  # false if one column was fitted
    numbers = 1 + has_shape + (is_ensemble or is_fitted)
    rows = {0: 1, 1: 2, 3: 3}[len(cuts)]
    picture = drawing.new_figure(
        _PANEL * 1.1 * max(numbers, len(cuts), 2), _PANEL * rows + 0.4, title
    )
    *above, below = picture.subfigures(rows, 1, squeeze=False)[:, 0]
    if middle is not None:
        places = [x for row in above for x in row.subplots(1, max(len(cuts), 2))]
        drawing.draw_phases(places[: len(cuts)], cuts, middle.header.sample, view)
        if (regions := middle.header.regions) is not None:
            for axes, cut in zip(places, cuts, strict=False):
                _draw_regions(axes, cut.plane, regions)
        _draw_flux(places[len(cuts) :], middle, view)
    grid = below.add_gridspec(1, numbers)
    if has_shape:
        draw_shape(below, grid[0], result)
    _draw_values(below.add_subplot(grid[int(has_shape)]), result)
    if is_ensemble or is_fitted:
        (_draw_ensemble if is_ensemble else _draw_fit)(below.add_subplot(grid[-1]), result)
    return picture


def _draw_regions(axes: Axes, plane: Slice, regions: Floats) -> None:
    """Outline the inner edge of the overlap. The coarse region around the sample is not drawn."""
    (lower, upper), (_, outer) = regions[:2, :, plane.axes]
    if (upper < outer).any():  # The interface coupling has no overlap.
        box = Rectangle(
            lower, *(upper - lower), fill=False, color=ORANGE, linewidth=1.6, linestyle="--"
        )
        axes.add_patch(box)
        axes.set_xlabel(f"{axes.get_xlabel()}; the two models overlap outside the dashes")


def _draw_flux(places: list[Axes], middle: MiddleCuts, view: View) -> None:
    # The few cells at corners, where the flux is singular, would take up the whole scale.
    everywhere = np.concatenate([x.magnitude.ravel() for x in middle.fluxes])
    flowing = everywhere[everywhere > 0]
    high = np.quantile(flowing, 0.99) if flowing.size else 1.0
    for axes, own in zip(places, middle.fluxes, strict=True):
        image = drawing.draw_raster(axes, own.plane, own.magnitude, cmap="magma", vmin=0, vmax=high)
        axes.set_title(f"{view.flux_title(own.load)}{own.plane.place}")
    drawing.colour_bar(places[-1], image, view.flux_label(middle.header.side))


def _draw_values(axes: Axes, result: Result) -> None:
    """The diagonal entries with their intervals, the apparent ones, and the bounds."""
    names = view_of(result.case).diagonal_names(len(result.tensor))
    rows = {
        f"{typeset(names[i])}\n{quantity}": (result, (i, i))
        for i, quantity in enumerate(diagonal_of(entries_of(result)))
        if np.isfinite(quantity.value)
    }
    drawing.draw_intervals(axes, rows, is_typeset=True, with_apparent=True)
    # The axis keeps the range of the values, which wide bounds would squeeze together.
    low, high = axes.get_xlim()
    for row, (_, (i, _)) in enumerate(rows.values()):
        drawing.draw_bounds(axes, result, i, rows=(row - 0.3, row + 0.3))
    axes.set(title="The diagonal", xlim=(low - 0.15 * (high - low), high + 0.15 * (high - low)))
    _legend(axes)


def _draw_fit(axes: Axes, result: Result) -> None:
    """Draw the distance of each iterate from the last one.

    The values themselves would mislead, since the reported tensor is corrected after the fit.
    """
    for (formulation, steps), colour in zip(result.history.items(), COLOURS, strict=False):
        tensors = np.nan_to_num(np.array([step["tensor"] for step in steps], dtype=float))
        if len(steps) > 1:
            apart = abs(tensors[:-1] - tensors[-1]).max(axis=(1, 2)) / abs(tensors[-1]).max()
            axes.semilogy(apart.clip(1e-16), "o-", color=colour, markersize=4, label=formulation)
    axes.set(title="The fit", xlabel="iteration", ylabel="relative distance from its end")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(alpha=0.3)
    _legend(axes)


def _draw_ensemble(axes: Axes, result: Result) -> None:
    """Draw the running mean of the realizations, and beside it the reported value."""
    assert result.ensemble is not None
    running, (lower, upper) = result.ensemble["running"], interval_of(result)
    counts = [step["realizations"] for step in running]
    tensors = np.array([step["tensor"] for step in running], dtype=float)
    for (name, at), colour, shift in zip(
        view_of(result.case).entries(len(lower)).items(), COLOURS, range(len(lower)), strict=False
    ):
        if np.isfinite(value := result.tensor[at]):
            axes.plot(counts, tensors[:, *at], ".-", color=colour, label=typeset(name))
            reach = np.nan_to_num([[value - lower[at]], [upper[at] - value]]).clip(0)
            axes.errorbar(
                counts[-1] * (1.08 + 0.04 * shift), value, reach, fmt="o", color=colour, capsize=3
            )
    axes.set(title="The running mean, and the result", xlabel="realizations")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 4))
    axes.grid(alpha=0.3)
    _legend(axes)


def _legend(axes: Axes) -> None:
    place: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, -0.14),
        "ncols": 3,
        "fontsize": "small",
    }
    axes.legend(*drawing.legend_entries(axes), frameon=False, **place)
