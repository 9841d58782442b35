"""The picture of `map`."""

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...base.arrays import Floats
from ...media.sample import Sample
from ..local_map import LocalMap
from ..slices import PhaseCut
from ..tensors import typeset
from ..views import view_of
from . import drawing
from .drawing import ORANGE


def figure(found: LocalMap, sample: Sample | None = None, phases: PhaseCut | None = None) -> Figure:
    """The sample's `phases`, and a panel for each known entry; in 3D, for the middle windows."""
    layer = (len(found.tensor) // 2,) if found.converged.ndim == 3 else ()
    tensors, centres = found.tensor[layer], found.centres[layer]
    view = view_of(found.case)
    every = view.entries(tensors.shape[-1])
    known = {name: at for name, at in every.items() if np.isfinite(tensors[..., *at]).any()}
    count, pixel = len(known) + (sample is not None), _pixel(found, sample)
    # Each window is drawn as a tile about its centre.
    tile = found.step * pixel
    left, top = centres[0, 0, :2] + tile * (-0.5, 0.5)
    right, bottom = centres[-1, -1, :2] + tile * (0.5, -0.5)
    place = f", z = {centres[0, 0, 2]:.4g}" if layer else ""
    columns = count if count <= 3 else -(-count // 2)
    height = np.clip(4.2 * (top - bottom) / (right - left), 1.8, 5.5) + 1
    title = f"The local tensor over windows of {found.window} pixels{place}"
    picture = drawing.new_figure(6.2 * columns, -(-count // columns) * height + 0.3, title)
    places = drawing.panels(picture, count, columns)
    if sample is not None and phases is not None:
        first, edges = places.pop(0), found.window * pixel
        drawing.draw_phases([first], [phases], sample, view)
        corner = centres[0, 0, :2] - edges / 2
        first.add_patch(Rectangle(corner, *edges, fill=False, color=ORANGE, linewidth=2))
        first.set_title("Microstructure, and the first window")
    largest = np.nanmax(np.abs(tensors)) or 1.0
    for axes, (name, (i, j)) in zip(places, known.items(), strict=True):
        values = tensors[..., i, j]
        reach = max(np.nan_to_num(np.abs(values)).max(), 0.01 * largest)
        is_signed = i != j and view.has_signed_couplings
        image = axes.imshow(
            values,
            extent=(left, right, bottom, top),
            interpolation="nearest",
            cmap="coolwarm" if is_signed else "viridis",
            norm=Normalize(-reach, reach) if is_signed else drawing.scale_of(values),
        )
        axes.set(title=typeset(name), xlabel="x", ylabel="y")
        drawing.colour_bar(axes, image, "")
    return picture


def _pixel(found: LocalMap, sample: Sample | None) -> Floats:
    """The edge lengths of a pixel along x and y.

    Without the sample they follow from the spacing of the windows or, if there is only one, from
    its centre, which lies half a window from the image's corner.
    """
    if sample is not None:
        return np.divide(sample.extent, sample.labels.shape)[:2]
    centres = found.centres.reshape(-1, found.converged.ndim)[:, :2].T
    steps = [np.diff(np.unique(x)) for x in centres]
    return np.array(
        [
            x[0] / found.step if len(x) else abs(2 * own[0] / found.window) or 1
            for x, own in zip(steps, centres, strict=True)
        ]
    )
