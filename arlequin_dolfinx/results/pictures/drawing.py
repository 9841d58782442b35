"""What the pictures share. Figures are made without pyplot, so no window ever opens."""

import io
import zlib
from collections.abc import Callable, Sequence
from colorsys import hsv_to_rgb
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import (
    LinearSegmentedColormap,
    ListedColormap,
    LogNorm,
    Normalize,
    is_color_like,
    to_hex,
)
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ...base.arrays import Floats
from ...base.files import MARK, whole
from ...media.sample import Sample
from ..comparison import Comparison
from ..numbers import number
from ..quantities import Quantity, apparent_entries, entries_of
from ..result import Result
from ..slices import PhaseCut, Slice
from ..tensors import shown
from ..views import View, view_of

# These colours stay distinct for readers with a colour vision deficiency.
BLUE, ORANGE, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "#56b4e9", "#e69f00")
# Fixed shades for the common labels, chosen so that labels which occur together differ clearly.
_SHADES = {
    "#f4f1ea": "0 matrix",
    "#4a5a70": "1 255 254 inclusion",
    "#d9b86c": "2 170 192 191",
    "#8fb8a8": "3 85 64 63",
    "#b9a3c9": "4 127 128",
    "#9c6b5e": "5",
    "#a9cbe8": "6",
}
_GREYS = LinearSegmentedColormap.from_list("phases", ["#f4f1ea", "#3d4654"])
_MOST_NAMED = 8  # up to this many phases get a shade and a label each
_STROKES = 32  # the strokes that show directions, along the longer edge of a picture


class Picture(Figure):
    """A figure that shows in a notebook, whatever the backend."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


def new_figure(width: float, height: float, title: str) -> Figure:
    """An empty figure with a title. Its width and height are in inches."""
    figure = Picture(figsize=(width, height), layout="constrained")
    figure.suptitle(title, fontsize="x-large", parse_math=False)
    return figure


def save(draw: Callable[[], Figure], path: Path) -> None:
    """Draw and save a PNG in Matplotlib's default style, whatever a matplotlibrc says."""
    with style.context("default"), whole(path) as file:
        draw().savefig(file, format="png", dpi=130, metadata={"Software": MARK})


def scale_of(values: Floats) -> Normalize:
    """A colour scale that hides rounding noise, and is logarithmic beyond a ratio of 30."""
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.any() else (0.0, 1.0)
    if low > 0 and high > 30 * low:
        return LogNorm(low, high)
    slack = max(0.01 * max(abs(low), abs(high)) - (high - low), 0) / 2
    return Normalize(low - slack, high + slack)


def draw_raster(axes: Axes, plane: Slice, values: Floats, **options: object) -> AxesImage:
    values = np.ma.masked_where(plane.holes, values)
    image = axes.imshow(values, origin="lower", extent=plane.box, **options)  # type: ignore[arg-type]
    axes.set(xlabel="xyz"[plane.axes[0]], ylabel="xyz"[plane.axes[1]])
    axes.set(xlim=plane.box[:2], ylim=plane.box[2:])
    return image


def draw_phases(places: list[Axes], cuts: list[PhaseCut], sample: Sample, view: View) -> None:
    """Draw the microstructure. Grains have colours, and else darker means a greater modulus."""
    k = sample.magnitudes()
    named = 0 < len(sample.names) <= _MOST_NAMED
    has_colours = named or sample.material.has_grains
    if has_colours:
        shades, norm = np.arange(len(k)), Normalize(-0.5, len(k) - 0.5)
        colours = ListedColormap(colours_of(sample.names))
    else:
        shades, norm, colours = k, scale_of(k), ListedColormap(_GREYS(np.linspace(0, 1, 256)))
    for axes, cut in zip(places, cuts, strict=True):
        plane, values = cut.plane, shades[cut.labels]
        image = draw_raster(
            axes, plane, values, cmap=colours, norm=norm, interpolation_stage="rgba"
        )
        axes.set_title(f"Microstructure{plane.place}")
        if cut.directions is not None:
            _draw_directions(axes, plane, cut.directions)
    if has_colours and not named:
        return
    legend = view.phase_legend(sample)
    bar = colour_bar(places[-1], image, "" if named else legend.title)
    if named:
        labels = [
            f"{name}\n{legend.symbol} = {number(x, 3)}"
            for name, x in zip(sample.names, legend.values, strict=True)
        ]
        bar.set_yticks(range(len(k)), labels, fontsize="small", parse_math=False)


def label_axes(axes: Axes, connected: Floats, is_open: Floats) -> None:
    """Name the places 0, 1 and 2 of a plot after the axes of a pore space."""
    notes = (
        f"{x:.1%} connected" if y else "blocked" for x, y in zip(connected, is_open, strict=True)
    )
    names = [f"{axis}\n{note}" for axis, note in zip("xyz", notes, strict=False)]
    axes.set_xticks(range(len(names)), names)
    axes.set(xlim=(-0.5, len(names) - 0.5))
    axes.grid(axis="y", alpha=0.3)


def colours_of(names: Sequence[str]) -> list[str]:
    """A colour for each label, which is the same in every picture.

    A label such as "#ff0000" is its own colour, and a common label has a fixed shade. Any other,
    or one whose colour is already taken, gets a colour from a hash of its name.
    """
    usual = {name: shade for shade, own in _SHADES.items() for name in own.split()}
    found, taken = list[str](), set[str]()
    for name in names:
        code = zlib.crc32(name.encode())
        hue, value = code % 360 / 360, 0.5 + code // 360 % 4 / 8
        colour = name if name.startswith("#") and is_color_like(name) else usual.get(name)
        found.append(
            colour if colour and colour not in taken else to_hex(hsv_to_rgb(hue, 0.45, value))
        )
        taken.add(found[-1])
    return found


def _draw_directions(axes: Axes, plane: Slice, directions: Floats) -> None:
    """Draw a raster of directions as strokes, which shorten to dots as they leave the plane."""
    left, right, bottom, top = plane.box
    pitch = max(right - left, top - bottom) / _STROKES
    x, y = np.meshgrid(
        *(np.arange(min(pitch, b - a) / 2, b - a, pitch) for a, b in [(left, right), (bottom, top)])
    )
    rows, columns = plane.cells[0].shape
    at = (y / (top - bottom) * rows).astype(int), (x / (right - left) * columns).astype(int)
    n = directions[at]
    middles, n = (v[n.any(axis=-1)] for v in (np.stack([left + x, bottom + y], -1), n))
    half = 0.42 * pitch * n[:, plane.axes] + 1e-3 * pitch
    strokes = np.stack([middles - half, middles + half], axis=1)
    axes.add_collection(
        LineCollection(list(strokes), colors=ORANGE, linewidths=1.4, capstyle="round")
    )


def colour_bar(axes: Axes, image: AxesImage, label: str) -> Axes:
    """Add a colour bar that is as high as the picture beside it."""
    bar = axes.inset_axes((1.03, 0, 0.045, 1))
    axes.figure.colorbar(image, cax=bar, label=label)
    return bar


def draw_intervals(
    axes: Axes,
    rows: dict[str, tuple[Result, tuple[int, int]]],
    *,
    is_typeset: bool = False,
    with_apparent: bool = False,
) -> None:
    """For each row, draw one entry of a result with its interval, and its primal and dual value."""
    y = np.arange(len(rows))
    entries = [entries_of(result)[at] for result, at in rows.values()]
    _draw_bars(axes, entries, y, fmt="ko", capsize=4, label="value and interval")
    for formulation, shift, mark, colour in [
        ("primal", -0.17, "v", BLUE),
        ("dual", 0.17, "^", ORANGE),
    ]:
        values = [shown(result[formulation], result.tensor)[at] for result, at in rows.values()]
        if np.isfinite(values).any():
            axes.plot(values, y + shift, mark, color=colour, label=formulation)
    apparent = [x[at] for result, at in rows.values() if (x := apparent_entries(result))]
    if with_apparent and apparent:
        _draw_bars(axes, apparent, y + 0.34, fmt="s", color=PURPLE, capsize=3, label="this sample")
    axes.set_yticks(y, list(rows), parse_math=is_typeset)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    low, high = axes.get_xlim()
    slack = max(2e-3 * max(np.nanmax(np.abs(r.tensor)) for r, _ in rows.values()) - high + low, 0)
    axes.set_xlim(low - slack / 2, high + slack / 2)
    axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-3, 4))
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="x", alpha=0.3)


def _draw_bars(axes: Axes, quantities: list[Quantity], y: Floats, **options: Any) -> None:
    value, lower, upper = np.transpose([(x.value, *x.interval) for x in quantities])
    axes.errorbar(value, y, xerr=np.nan_to_num([value - lower, upper - value]).clip(0), **options)


def draw_bounds(
    axes: Axes, result: Result | Comparison, axis: int, *, rows: tuple[float, float]
) -> None:
    """Draw the bounds of one diagonal entry as bands behind these rows of `draw_intervals`."""
    for (name, interval), alpha in zip(
        view_of(result.case).named_bounds(result.bounds).items(), (0.1, 0.22), strict=False
    ):
        ends = interval.lower[axis, axis], interval.upper[axis, axis]
        axes.fill_betweenx(rows, *ends, color=GREEN, alpha=alpha, linewidth=0, label=name)


def panels(figure: Figure, count: int, columns: int, **options: Any) -> list[Axes]:
    """Add exactly `count` panels, filling the grid row by row."""
    grid = figure.add_gridspec(-(-count // columns), columns)
    return [figure.add_subplot(grid[i], **options) for i in range(count)]


def legend_entries(axes: Axes) -> tuple[list, list[str]]:
    """The handles and labels for a legend, with each label only once."""
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    return list(unique.values()), list(unique)
