"""A fine mesh that conforms to an array of inclusions."""

from functools import cache
from itertools import pairwise, product
from math import ceil, cos, radians, sin

import numpy as np

from ...base.arrays import Floats, Mask
from ...base.errors import InputError
from ..simplices import Simplices
from .gmsh_tile import TOLERANCE, Cuts, Tile, mesh_tile
from .gmsh_worker import MOST_CELLS


def mesh_inclusions(
    *,
    epsilon: float,
    semi_axes: tuple[float, float],
    angle: float,
    fine_size: float,
    lines: Floats,
) -> tuple[Simplices, Mask]:
    """Mesh the square (−2, 2)², with an ellipse at the centre of each period.

    Parameters
    ----------
    epsilon : float
        The edge length of a period. The periods start at (−2, −2). The nodes on opposite faces
        match if `epsilon` divides 4.
    semi_axes : tuple of float
        The semi-axes of an ellipse, in the same unit as `epsilon`. Its polygon has the same area.
    angle : float
        The angle of the first semi-axis, in degrees anticlockwise from x.
    fine_size : float
        The size of the triangles, in the same unit as `epsilon`.
    lines : array, shape (n,)
        No triangle crosses x = l or y = l, for any l in `lines`.

    Returns
    -------
    mesh : Simplices
        The mesh, moved to (0, 4)².
    inside : array of bool, shape (cells,)
        Whether each cell is in an inclusion.

    Raises
    ------
    InputError
        If the ellipses are too thin or reach the boundary of their period, or if there would be too
        many cells.
    """
    c, s = cos(radians(angle)), sin(radians(angle))
    shape = np.array([[c, -s], [s, c]]) * semi_axes / epsilon
    if min(semi_axes) < 1e-3 * epsilon:
        raise InputError("An inclusion's semi-axes must be at least 1/1000 of epsilon.")
    if np.hypot(*shape.T).max() > 0.5 - 2 * TOLERANCE:
        raise InputError("Inclusions that reach the edges of their square cannot be meshed.")
    size = min(fine_size / epsilon, 1 / 4)
    _check_count(2.3 * (max(4 / epsilon, 1) / min(size, 1 / 8)) ** 2)

    @cache
    def tile(*cuts: Cuts) -> Tile:
        return mesh_tile(shape, (cuts[0], cuts[1]), size=size)

    points, cells, inside, offset = [], [], [], 0
    for strips in product(_strips(epsilon, np.asarray(lines) + 2.0), repeat=2):
        piece = tile(*(cuts for cuts, _ in strips))
        # Interpolation puts the nodes exactly on the lines, so that adjacent tiles share them.
        x = np.column_stack(
            [np.interp(t, *s) for t, s in zip(piece.mesh.points.T, strips, strict=True)]
        )
        in_box = (x <= 4).all(axis=1)[piece.mesh.cells].all(axis=1)
        points.append(x)
        cells.append(piece.mesh.cells[in_box] + offset)
        inside.append(piece.inside[in_box])
        offset += len(x)
    places, merged = np.unique(np.concatenate(points) @ [1, 1j], return_inverse=True)
    mesh = Simplices.of_used(
        np.column_stack([places.real, places.imag]), merged[np.concatenate(cells)]
    )
    return mesh, np.concatenate(inside)


def _strips(epsilon: float, lines: Floats) -> list[tuple[Cuts, Floats]]:
    """For each column of periods, return its cuts relative to the period and within (0, 4)."""
    lines = np.union1d(lines.clip(0, 4), [0.0, 4.0])
    gap = 2 * TOLERANCE * epsilon
    lines = lines[np.diff(lines, append=np.inf) > gap]
    borders = epsilon * np.arange(ceil((4 - gap) / epsilon) + 1.0)
    nearest = lines[np.abs(borders[:, None] - lines).argmin(axis=1)]
    borders = np.where(np.abs(nearest - borders) <= gap, nearest, borders)
    strips = []
    for start, end in pairwise(borders):
        places = np.array([start, *lines[(start < lines) & (lines < end)], end])
        strips.append((tuple(np.round((places - start) / (end - start), 12).tolist()), places))
    return strips


def _check_count(cells: float) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"the mesh would have about {cells:.1e} cells, and the limit is {MOST_CELLS:.0e}: "
            "raise mesh.fine_size, or take a smaller sample"
        )
