"""The picture of `batch`."""

import numpy as np
from matplotlib.figure import Figure

from ..batch import Batch
from ..tensors import interval_of, typeset
from ..views import view_of
from . import drawing
from .drawing import COLOURS

_MOST_NAMED = 60


def figure(found: Batch) -> Figure:
    """A row for each sample, with the diagonal entries of its tensor and their intervals."""
    count = len(found.rows)
    picture = drawing.new_figure(
        9, 2 + 0.35 * min(count, _MOST_NAMED), "The samples, with their intervals"
    )
    axes, colours, labels = picture.subplots(), dict[str, str](), []
    for y, row in enumerate(found.rows):
        name, result = "…" * (len(row["path"]) > 40) + row["path"][-40:], row["result"]
        labels.append(name + " (error)" * (result is None))
        if result is None:
            continue
        value, (lower, upper) = (
            result.tensor.diagonal(),
            (x.diagonal() for x in interval_of(result)),
        )
        reaches = np.nan_to_num([value - lower, upper - value]).clip(0)
        for i, entry in enumerate(view_of(result.case).diagonal_names(len(value))):
            colour = colours.setdefault(entry, COLOURS[len(colours) % len(COLOURS)])
            height = y + 0.7 * ((i + 0.5) / len(value) - 0.5)
            axes.errorbar(
                value[i],
                height,
                xerr=reaches[:, [i]],
                fmt="o",
                markersize=4,
                color=colour,
                label=typeset(entry),
            )
    if count <= _MOST_NAMED:
        axes.set_yticks(range(count), labels, parse_math=False)
    axes.set_ylim(count - 0.5, -0.5)
    axes.grid(axis="x", alpha=0.3)
    if colours:
        picture.legend(
            *drawing.legend_entries(axes), loc="outside lower center", ncols=6, frameon=False
        )
    return picture
