"""What the pictures share. Figures are made without pyplot, so no window ever opens."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ..base.arrays import Floats
from ..base.files import MARK, whole
from ..media.sample import Sample
from ..physics.elasticity import Elasticity
from .comparison import Comparison
from .result import Result
from .slices import Slice
from .tensors import named_bounds, number, shown

# Told apart with any colour vision.
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
_GREYS = LinearSegmentedColormap.from_list("phases", ["#f4f1ea", "#3d4654"])
_MOST_NAMED = 8  # phases that get a shade and a label each
_STROKES = 32  # along the longer side of a picture of directions


def new_figure(width: float, height: float, title: str) -> Figure:
    """The sides are in inches."""
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, fontsize="x-large", parse_math=False)
    return figure


def save(draw: Callable[[], Figure], path: Path) -> None:
    """In Matplotlib's own style, whatever a matplotlibrc says."""
    with style.context("default"), whole(path) as file:
        draw().savefig(file, format="png", dpi=130, metadata={"Software": MARK})


def scale_of(values: Floats) -> Normalize:
    """Logarithmic over more than a factor of 30, and never so narrow as to show rounding noise."""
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


def draw_phases(panels: list[Axes], planes: list[Slice], sample: Sample) -> None:
    """The darker, the more conductive."""
    k = sample.magnitudes()
    named = 0 < len(sample.names) <= _MOST_NAMED
    order = np.argsort(k, kind="stable") if named else None
    if order is not None:
        shades, norm = np.argsort(order), Normalize(-0.5, len(k) - 0.5)
        colours = ListedColormap(_GREYS(np.linspace(0, 1, len(k))))
    else:
        shades, norm, colours = k, scale_of(k), ListedColormap(_GREYS(np.linspace(0, 1, 256)))
    for axes, plane in zip(panels, planes, strict=True):
        values = shades[sample.labels[plane.cells]]
        image = draw_raster(axes, plane, values, cmap=colours, norm=norm)
        axes.set_title(f"Microstructure{plane.place}")
        if sample.material.orientation is not None:
            _draw_directions(axes, plane, sample.material.orientation.directions)
    quantity = "k" if sample.material.is_scalar else "mean k"
    if sample.material.solids is not None:
        quantity, k = "shear", Elasticity(sample.dimension).bulk_and_shear(sample.conductivities)[1]
    bar = colour_bar(panels[-1], image, "" if named else quantity.replace("shear", "mean modulus"))
    if order is not None:
        labels = [f"{sample.names[n]}\n{quantity} = {number(k[n], 3)}" for n in order]
        bar.set_yticks(range(len(k)), labels, fontsize="small", parse_math=False)


def _draw_directions(axes: Axes, plane: Slice, directions: Floats) -> None:
    """As strokes, which shorten to dots as they leave the plane."""
    left, right, bottom, top = plane.box
    pitch = max(right - left, top - bottom) / _STROKES
    x, y = np.meshgrid(
        *(np.arange(min(pitch, b - a) / 2, b - a, pitch) for a, b in [(left, right), (bottom, top)])
    )
    rows, columns = plane.cells[0].shape
    at = (y / (top - bottom) * rows).astype(int), (x / (right - left) * columns).astype(int)
    n = directions[tuple(cells[at] for cells in plane.cells)]
    middles, n = (v[n.any(axis=-1)] for v in (np.stack([left + x, bottom + y], -1), n))
    half = 0.42 * pitch * n[:, plane.axes] + 1e-3 * pitch
    strokes = np.stack([middles - half, middles + half], axis=1)
    axes.add_collection(
        LineCollection(list(strokes), colors=ORANGE, linewidths=1.4, capstyle="round")
    )


def colour_bar(axes: Axes, image: AxesImage, label: str) -> Axes:
    """As high as the picture beside it."""
    bar = axes.inset_axes((1.03, 0, 0.045, 1))
    axes.figure.colorbar(image, cax=bar, label=label)
    return bar


def draw_intervals(axes: Axes, rows: dict[str, tuple[Result, tuple[int, int]]]) -> None:
    """For each row, one entry of a result with its total uncertainty and its two sides."""
    table = np.array(
        [
            [shown(m, r.tensor)[at] for m in (r.tensor, r.uncertainty.total, r.primal, r.dual)]
            for r, at in rows.values()
        ]
    )
    value, total, primal, dual = table.T
    y = np.arange(len(rows))
    axes.errorbar(value, y, xerr=np.nan_to_num(total), fmt="ko", capsize=4, label="value ± total")
    for side, name, shift, mark, colour in [
        (primal, "primal", -0.17, "v", BLUE),
        (dual, "dual", 0.17, "^", ORANGE),
    ]:
        if np.isfinite(side).any():
            axes.plot(side, y + shift, mark, color=colour, label=name)
    axes.set_yticks(y, list(rows))
    axes.set_ylim(len(rows) - 0.5, -0.5)
    low, high = axes.get_xlim()
    slack = max(2e-3 * max(np.nanmax(np.abs(r.tensor)) for r, _ in rows.values()) - high + low, 0)
    axes.set_xlim(low - slack / 2, high + slack / 2)
    axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-3, 4))
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="x", alpha=0.3)


def draw_bounds(
    axes: Axes, result: Result | Comparison, axis: int, *, rows: tuple[float, float]
) -> None:
    """Bands behind some rows of `draw_intervals`."""
    for (name, interval), alpha in zip(
        named_bounds(result.bounds, result.case).items(), (0.1, 0.22), strict=False
    ):
        ends = interval.lower[axis, axis], interval.upper[axis, axis]
        axes.fill_betweenx(rows, *ends, color=GREEN, alpha=alpha, linewidth=0, label=name)


def legend_entries(axes: Axes) -> tuple[list, list[str]]:
    """Each label once."""
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    return list(unique.values()), list(unique)
