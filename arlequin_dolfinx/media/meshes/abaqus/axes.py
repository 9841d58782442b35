"""Coordinate systems: those of *System, of *Orientation, and the place of an instance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....base.arrays import Floats
from ..cells import FARTHEST, damaged
from .keywords import Keyword


class Motion(NamedTuple):
    """The rigid motion x ↦ rotation x + shift."""

    rotation: Floats
    shift: Floats

    def __call__(self, points: Floats) -> Floats:
        return points @ self.rotation.T + self.shift


AT_REST = Motion(np.eye(3), np.zeros(3))


def placement(instance: Keyword) -> Motion:
    """Return an instance's translation, followed by its rotation about the line from a to b."""
    first, second = _lines(instance, 3, 7)
    a, b, angle = second[:3], second[3:6], second[6]
    rotation = _about(_unit(b - a, instance), angle) if angle else np.eye(3)
    return Motion(rotation, a + rotation @ (first - a))


def system(keyword: Keyword) -> Motion:
    """Return the motion from the local coordinates of *System to the global ones."""
    (first, c), rows = _lines(keyword, 6, 3), keyword.rows()
    a, b = first[:3], first[3:]
    if not rows or len(rows[0]) <= 3 or (a == b).all():
        return Motion(np.eye(3), a)
    if len(rows) > 1:
        return Motion(_frame(b - a, c - a, keyword), a)
    x = (b - a) * [1, 1, 0]  # z stays as it is.
    return Motion(_frame(x, np.cross([0, 0, 1], x), keyword), a)


def orientation(keyword: Keyword, locate: Callable[[Floats], Floats]) -> Floats | None:
    """Return the material's axes as columns, or None if they vary from place to place.

    `locate` gives the coordinates of nodes from their numbers.
    """
    kind = keyword.option("SYSTEM", "RECTANGULAR").replace(" ", "")
    definition = keyword.option("DEFINITION", "COORDINATES")
    is_distribution = any(x[:1].isalpha() or x[:1] == "_" for x in keyword.words())
    if is_distribution or kind not in ("RECTANGULAR", "ZRECTANGULAR"):
        return None
    if definition not in ("COORDINATES", "NODES"):
        return None
    first, (axis, angle) = _lines(keyword, 9, 2)
    if definition == "NODES":
        a, b, c = *locate(first[:2]), locate(first[2:3])[0] if first[2] else np.zeros(3)
    else:
        a, b, c = first.reshape(3, 3)
    if axis not in (0, 1, 2, 3):
        raise damaged(f"*ORIENTATION turns about the axis {axis:g}")
    frame = _frame(a - c, b - c, keyword)
    if kind == "ZRECTANGULAR":  # a is on the third axis, and b is towards the first.
        frame = frame[:, [1, 2, 0]]
    return frame @ _about(np.eye(3)[int(axis or 1) - 1], angle)


def _lines(keyword: Keyword, *widths: int) -> list[Floats]:
    """Return the first data lines, with 0 for each number that is left out."""
    rows = [*keyword.rows(), *[[]] * len(widths)]
    lines = [np.array([*row, *[0.0] * n][:n]) for row, n in zip(rows, widths, strict=False)]
    if not all((abs(x) < FARTHEST).all() for x in lines):
        raise keyword.not_numbers()
    return lines


def _frame(first: Floats, towards: Floats, keyword: Keyword) -> Floats:
    """Return right-handed axes as columns: one along `first`, the next on the side `towards`."""
    x = _unit(first, keyword)
    z = _unit(np.cross(x, towards), keyword, least=1e-9 * abs(towards).max())
    return np.column_stack([x, np.cross(z, x), z])


def _unit(vector: Floats, keyword: Keyword, least: float = 0.0) -> Floats:
    if (length := np.linalg.norm(vector)) <= least:
        raise damaged(f"the points of *{keyword.name} define no axes")
    return vector / length


def _about(axis: Floats, degrees: float) -> Floats:
    from scipy.spatial.transform import Rotation

    return Rotation.from_rotvec(axis * (degrees % 360), degrees=True).as_matrix()
