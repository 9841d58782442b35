"""One picture of a result: the sample, the flux, the tensor and how it was reached."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ..base.arrays import Floats
from ..physics.elasticity import Elasticity
from . import drawing
from .drawing import BLUE, GREEN, ORANGE
from .engineering import young_along
from .fields import Fields
from .result import Result
from .slices import FluxCut, Slice
from .tensors import entries, is_solid, method_name, number, principal, shown, typeset, with_spread

_COLOURS = (BLUE, ORANGE, GREEN)


def summary(result: Result, cuts: list[FluxCut] | None) -> Figure:
    fields = result.fields
    solid = is_solid(result.case)
    quantity = "stiffness" if solid else "conductivity"
    title = f"Effective {quantity} by {method_name(result.method, result.case)}"
    title += "" if result.converged else ": NOT CONVERGED"
    if fields is None or cuts is None:
        figure = drawing.new_figure(14, 4.8, title)
        tensor_panel, last_panel = figure.subplots(1, 2)
    else:
        planes = [cut.plane for cut in cuts]
        figure = drawing.new_figure(8.4 + 4.3 * len(planes), 9.2, title)
        top, bottom = figure.subplots(2, len(planes) + 1)
        drawing.draw_phases(list(top[:-1]), planes, fields.sample)
        if fields.regions is not None:
            for axes, plane in zip(top, planes, strict=False):
                _draw_regions(axes, plane, fields)
        _draw_flux(list(bottom[:-1]), cuts, fields)
        tensor_panel, last_panel = top[-1], bottom[-1]
    has_ellipse = np.isfinite(np.diag(result.tensor)).all()  # unlike a column fit
    (_draw_young if solid else _draw_ellipses if has_ellipse else _draw_sides)(tensor_panel, result)
    if result.ensemble is not None and len(result.ensemble["running"]) > 1:
        _draw_ensemble(last_panel, result)
    elif any(len(steps) > 1 for steps in result.history.values()):
        _draw_fit(last_panel, result)
    else:
        _draw_sides(last_panel, result)
    for axes in (tensor_panel, last_panel):
        axes.set_box_aspect(1)
        place = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
        axes.legend(*drawing.legend_entries(axes), frameon=False, **place)
    return figure


def _draw_regions(axes: Axes, plane: Slice, fields: Fields) -> None:
    assert fields.regions is not None and fields.coarse_lines is not None
    boxes = fields.regions[:, :, plane.axes]
    (left, bottom), (right, top) = boxes[-1]
    axes.set(xlim=(left, right), ylim=(bottom, top), facecolor="#e3eef6")
    across, up = (fields.coarse_lines[axis] for axis in plane.axes)
    axes.vlines(across, bottom, top, color="white", linewidth=0.8, zorder=-1)
    axes.hlines(up, left, right, color="white", linewidth=0.8, zorder=-1)
    plate = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.9}
    for n, (name, colour) in enumerate([("$D_f$", ORANGE), ("$D_c$", BLUE), ("$D$", "black")]):
        lower, upper = boxes[n]
        if n and (boxes[n] == boxes[n - 1]).all():  # interface coupling has no D_c
            continue
        axes.add_patch(Rectangle(lower, *(upper - lower), fill=False, color=colour, linewidth=1.8))
        middle = (lower + upper) / 2
        height = (upper[1] + boxes[n - 1, 1, 1]) / 2 if n else middle[1]
        style = {"color": colour, "fontsize": "large"}
        axes.text(middle[0], height, name, style, ha="center", va="center", bbox=plate)


def _draw_flux(panels: list[Axes], cuts: list[FluxCut], fields: Fields) -> None:
    # The few cells at corners, where the flux is singular, would take up the whole scale.
    everywhere = np.concatenate([cut.size.ravel() for cut in cuts])
    flowing = everywhere[everywhere > 0]
    high = np.quantile(flowing, 0.99) if flowing.size else 1.0
    for axes, cut in zip(panels, cuts, strict=True):
        image = drawing.draw_raster(axes, cut.plane, cut.size, cmap="magma", vmin=0, vmax=high)
        direction = ", ".join(number(x, 2) for x in fields.directions[cut.load])
        what = "Stress, strain" if fields.sample.material.solids else "Flux, gradient"
        axes.set_title(f"{what} ({direction}){cut.plane.place}")
    quantity = "von Mises" if fields.sample.material.solids else "|k ∇u|"
    drawing.colour_bar(panels[-1], image, f"{quantity}, {fields.side} side")


def _draw_young(axes: Axes, result: Result) -> None:
    """In each coordinate plane, Young's modulus as the distance from the middle."""
    physics = Elasticity(2 if len(result.tensor) == 3 else 3)
    tensor = result.tensor * np.outer(physics.scales, physics.scales)
    angles = np.linspace(0, 2 * np.pi, 361)
    circle, reach = np.array([np.cos(angles), np.sin(angles)]), 0.0
    for plane, colour in zip(
        itertools.combinations(range(physics.dimension), 2), _COLOURS, strict=False
    ):
        young = young_along(physics, tensor, circle.T @ np.eye(physics.dimension)[list(plane)])
        first, second = ("xyz"[axis] for axis in plane)
        axes.plot(*(young * circle), color=colour, label=f"{first} →, {second} ↑")
        reach = max(reach, young.max())
    limits = np.array([-1.1, 1.1]) * (reach or 1.0)
    axes.set(xlim=limits, ylim=limits, aspect="equal", title="Young's modulus by direction")
    axes.ticklabel_format(scilimits=(-3, 4))
    axes.grid(alpha=0.3)
    assert result.engineering is not None
    for name, modulus in result.engineering["young"].items():
        axes.plot([], [], " ", label=f"$E_{name}$ = {number(modulus, 4)}")


def _draw_ellipses(axes: Axes, result: Result) -> None:
    """For each coordinate plane, the ellipse whose half axes are the principal values there."""
    tensor = shown(result.tensor, result.tensor)
    total = shown(result.uncertainty.total, result.tensor)
    every = entries(len(tensor), result.case)
    known = {name: at for name, at in every.items() if np.isfinite(tensor[at])}
    angles = np.linspace(0, 2 * np.pi, 361)
    circle = np.array([np.cos(angles), np.sin(angles)])
    reach = 0.0
    for plane, colour in zip(itertools.combinations(range(len(tensor)), 2), _COLOURS, strict=False):
        block, widths = (np.nan_to_num(m[np.ix_(plane, plane)]) for m in (tensor, total))
        found = principal(block, widths)
        assert found is not None and found.spreads is not None
        inner, curve, outer = (
            found.axes.T * np.maximum(found.values + sign * found.spreads, 0) @ circle
            for sign in (-1, 0, 1)
        )
        axes.fill(*np.hstack([outer, inner[:, ::-1]]), color=colour, alpha=0.22, linewidth=0)
        name = "".join("xyz"[axis] for axis in plane)
        axes.plot(*curve, color=colour, label=f"plane {name}" if len(tensor) == 3 else None)
        if np.isfinite(tensor[plane]):
            for end in found.values[:, None] * found.axes:
                axes.plot(*np.outer(end, [-1, 1]), color=colour, linewidth=0.8, linestyle="--")
        reach = max(reach, np.abs(outer).max())
    limits = np.array([-1.1, 1.1]) * (reach or 1.0)
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.ticklabel_format(scilimits=(-3, 4))
    axes.grid(alpha=0.3)
    partly = len(known) < len(every)
    axes.set_title("The diagonal ± uncertainty" if partly else "The tensor ± uncertainty")
    for name, at in known.items():
        axes.plot([], [], " ", label=f"{typeset(name)} = {with_spread(tensor[at], total[at], 4)}")


def _draw_diagonal(
    axes: Axes, result: Result, steps: list[int], tensors: Floats, style: str, side: str
) -> None:
    names = list(entries(tensors.shape[1], result.case))
    for axis, colour in zip(range(tensors.shape[1]), _COLOURS, strict=False):
        if np.isfinite(values := tensors[:, axis, axis]).any():
            label = typeset(names[axis]) + side
            axes.plot(steps, values, style, color=colour, markersize=4, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 4))
    axes.grid(alpha=0.3)


def _draw_fit(axes: Axes, result: Result) -> None:
    for (side, steps), style in zip(result.history.items(), ("o-", "s--"), strict=False):
        tensors = np.array([step["tensor"] for step in steps], dtype=float)
        if len(steps):
            _draw_diagonal(axes, result, list(range(len(steps))), tensors, style, f", {side}")
    axes.set(title="Convergence of the fit", xlabel="iteration")


def _draw_ensemble(axes: Axes, result: Result) -> None:
    assert result.ensemble is not None
    running = result.ensemble["running"]
    tensors = np.array([step["tensor"] for step in running], dtype=float)
    _draw_diagonal(axes, result, [step["realizations"] for step in running], tensors, ".-", "")
    if (sampling := result.uncertainty.sampling) is not None:
        for value, spread, colour in zip(
            np.diag(result.tensor), np.diag(sampling), _COLOURS, strict=False
        ):
            if np.isfinite(value + spread):
                ends = value - spread, value + spread
                axes.axhspan(*ends, color=colour, alpha=0.15, linewidth=0, label="± sampling")
    axes.set(title="Convergence of the ensemble", xlabel="realizations")


def _draw_sides(axes: Axes, result: Result) -> None:
    known = np.flatnonzero(np.isfinite(np.diag(result.tensor))).tolist()
    for row, axis in enumerate(known):
        drawing.draw_bounds(axes, result, axis, rows=(row - 0.3, row + 0.3))
    names = list(entries(len(result.tensor), result.case))
    drawing.draw_intervals(axes, {typeset(names[a]): (result, (a, a)) for a in known})
    axes.set_title("The diagonal and its bounds")
