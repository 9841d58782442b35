"""A tensor as a shape: its modulus in each direction, as the distance from the middle."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable

from ...base.arrays import Floats
from ...physics.elasticity import Elasticity
from ...properties.engineering import young_along
from ..result import Result
from ..tensors import is_solid, shown, spans_of
from . import drawing
from .drawing import BLUE


def draw_shape(figure: Any, place: Any, result: Result) -> None:
    """In a place of the figure's grid. Entries that are not known count as 0."""
    tensor, solid = np.nan_to_num(shown(result.tensor, result.tensor)), is_solid(result.case)
    d = {3: 2, 6: 3}[len(tensor)] if solid else len(tensor)
    what = "Young's modulus" if solid else "K"
    what += (
        " by direction"
        if np.isfinite(result.tensor).all()
        else ", if its axes are x, y" + ", z" * (d == 3)
    )

    def moduli(matrix: Floats, directions: Floats) -> Floats:
        flat = directions.reshape(-1, d)
        if solid:
            physics = Elasticity(d)
            found = young_along(physics, matrix * np.outer(physics.scales, physics.scales), flat)
        else:
            found = np.einsum("ni,ij,nj->n", flat, matrix, flat)
        return found.reshape(directions.shape[:-1]).clip(0)

    if d == 3:
        turn, tilt = np.meshgrid(np.linspace(0, 2 * np.pi, 73), np.linspace(0, np.pi, 37))
        n = np.stack([np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)], -1)
        _draw_surface(figure.add_subplot(place, projection="3d", title=what), n, moduli(tensor, n))
        return
    angles = np.linspace(0, 2 * np.pi, 361)
    n, axes = (
        np.column_stack([np.cos(angles), np.sin(angles)]),
        figure.add_subplot(place, title=what),
    )
    axes.plot(*(n.T * moduli(tensor, n)), color=BLUE)
    if not solid and result.uncertainty.total is not None:
        lower, upper = np.nan_to_num(spans_of(result))
        width = np.einsum("ni,ij,nj->n", abs(n), (upper - lower) / 2, abs(n))
        inner, outer = (n.T * (moduli((lower + upper) / 2, n) + x).clip(0) for x in (-width, width))
        axes.fill(*np.hstack([outer, inner[:, ::-1]]), color=BLUE, alpha=0.22, linewidth=0)
        axes.set_title(f"{what}, and its interval")
    reach = 1.1 * (np.abs(axes.dataLim.get_points()).max() or 1.0)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="x", ylabel="y")
    axes.ticklabel_format(scilimits=(-3, 4))
    axes.grid(alpha=0.3)


def _draw_surface(axes: Any, n: Floats, moduli: Floats) -> None:
    colours = ScalarMappable(drawing.scale_of(moduli), "viridis")
    points = np.moveaxis(n, -1, 0) * moduli
    axes.plot_surface(
        *points, facecolors=colours.to_rgba(moduli), rstride=1, cstride=1, linewidth=0
    )
    limits = np.array([-1, 1]) * (moduli.max() or 1.0)
    axes.set(xlim=limits, ylim=limits, zlim=limits, xlabel="x", ylabel="y", zlabel="z")
    axes.set(xticklabels=[], yticklabels=[], zticklabels=[], box_aspect=(1, 1, 1))
    axes.figure.colorbar(colours, ax=axes, shrink=0.6, pad=0.08, location="bottom")
