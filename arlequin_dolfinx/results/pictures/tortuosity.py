"""The picture of `tortuosity`."""

import numpy as np
from matplotlib.figure import Figure

from ..numbers import number
from ..tortuosity import Tortuosity
from . import drawing
from .drawing import ORANGE


def figure(found: Tortuosity) -> Figure:
    picture = drawing.new_figure(
        6.5, 4.6, f"Tortuosity, at a porosity of {number(found.porosity, 3)}"
    )
    axes, x = picture.subplots(), np.arange(len(found.tortuosity))
    spread = np.nan_to_num(found.uncertainty)
    reach = [np.minimum(spread, np.nan_to_num(found.tortuosity - 1).clip(0)), spread]
    axes.errorbar(x - 0.06, found.tortuosity, reach, fmt="ko", capsize=4, label="the material, 95%")
    axes.plot(x + 0.06, found.finite_volume, "s", color=ORANGE, label="these voxels, as TauFactor")
    axes.axhline(1, color="0.5", linewidth=1, label="straight channels")
    drawing.label_axes(axes, found.connected, np.isfinite(found.tortuosity))
    axes.set(ylabel="tortuosity factor")
    picture.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    return picture
