"""The picture of `size`."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from ..size import HALF_WIDTH, SizeStudy
from ..tensors import typeset
from ..views import view_of
from . import drawing
from .drawing import COLOURS


def figure(found: SizeStudy) -> Figure:
    picture = drawing.new_figure(11, 4.8, f"Ever larger blocks, by {found.method}")
    left, right = picture.subplots(1, 2)
    edges, names = np.array(found.sides), view_of(found.case).entries(found.mean.shape[1])
    for i, (name, colour, mean, deviation) in enumerate(
        zip(names, COLOURS, found.mean.T, found.deviation.T, strict=False)
    ):
        spread = np.nan_to_num(deviation)
        reach = [np.minimum(spread, mean), spread]
        left.errorbar(
            edges * 1.02**i, mean, reach, fmt="o-", color=colour, capsize=3, label=typeset(name)
        )
        seen = spread > 1e-6 * mean
        right.plot(edges[seen], 100 * HALF_WIDTH * spread[seen] / mean[seen], "o", color=colour)
    if needed := [(edge, float(share[:-1])) for share, edge in found.needed.items() if edge]:
        (edge, share), ends = needed[-1], np.array([edges[0], max(needed[-1][0], edges[-1])])
        right.plot(
            ends, share * (edge / ends) ** (found.dimension / 2), "--", color="0.5", zorder=0
        )
        for edge, share in needed:
            right.plot(edge, share, "k+", markersize=12)
            right.annotate(
                f"{share:g}% at {edge}",
                (edge, share),
                xytext=(-6, -14),
                textcoords="offset points",
                ha="right",
            )
        right.set_yscale("log")
    left.set(title="Mean and deviation of the blocks")
    right.set(title="Size uncertainty of one block, %")
    for axes in (left, right):
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(ScalarFormatter())
        axes.set_xlabel("edge length, voxels")
        axes.grid(alpha=0.3)
    left.legend()
    return picture
