"""Choose each cell's phase among the groups that it is in."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ...case.solid import Phase, Solid
from ...case.values import label
from ..phases import Found
from .cells import Cells, Group, Rank, places_of


class Phases(NamedTuple):
    groups: list[Group]
    labels: Ints  # for each cell, its index in `groups`
    rotations: dict[str, Floats]  # by the name of the group
    # A tensor may be given for a material whose grains are turned differently. Each grain is then
    # a phase, and this has the entry of the user's table that holds for it.
    materials: dict[str, str]


def choose_phases(found: Cells, table: Mapping[str, Phase]) -> Phases:
    """Assign each cell to its group that has a value in the table.

    Failing that, it goes to its group of the lowest `Rank`, and among those to the smallest.
    """
    members, count = _members(found)
    groups = sorted(members, key=lambda group: group.number or 0)
    cells_of = [members[group] for group in groups]
    ranks = [found.ranks.get(group, Rank.PHASE) for group in groups]
    # A number that is another group's name means that group.
    names = {group.name for group in groups}
    groups = [x._replace(number=None) if x.name and str(x.number) in names else x for x in groups]
    keys = [Found(str(x), 0, number=x.alias).key_in(table) for x in groups]
    # Each group overwrites those before it in this order.
    order = sorted(range(len(groups)), key=lambda i: (-ranks[i], -len(cells_of[i])))
    own = np.full(count, -1)  # the file's own choice
    for i in order:
        if ranks[i] < Rank.IF_NAMED:
            own[cells_of[i]] = i
    labels = own.copy()
    named = {i: table[key] for i in order if (key := keys[i]) is not None}
    is_taken = np.zeros(count, bool)
    for i in sorted(named, key=lambda i: -len(cells_of[i])):
        for j in np.unique(labels[cells_of[i]][is_taken[cells_of[i]]]).tolist():
            if named[i] != named[j]:
                raise InputError(
                    f"some cells are in both {groups[j]} and {groups[i]}, but a cell has only one "
                    "phase: give a conductivity to one of the two"
                )
        labels[cells_of[i]], is_taken[cells_of[i]] = i, True
    if labels.min() < 0:
        raise InputError(
            f"{np.count_nonzero(labels < 0)} of its cells are untagged. Put each cell in a group"
        )

    stated = found.stated.rotations or {}
    rotations, sizes = dict(stated), np.bincount(own + 1)
    materials: dict[str, str] = {}
    for i, cells in places_of(labels).items() if stated else ():
        inside = np.unique(own[cells]).tolist()
        grains = [str(groups[j]) for j in inside if j >= 0]
        if i not in named or not stated.keys() & grains:
            continue
        each = np.array([stated.get(name, np.eye(3)) for name in grains])
        if len(grains) == len(inside) and np.ptp(each, axis=0).max() < 1e-12:
            rotations[str(groups[i])] = each[0]
        elif _is_tensor(named[i]):
            if len(grains) < len(inside) or sizes[np.add(inside, 1)].sum() > len(cells):
                raise InputError(
                    f"{groups[i]} has a tensor, but its cells have several orientations and are "
                    f"not whole grains. Give the tensor to each grain, such as {grains[0]}"
                )
            labels[cells] = own[cells]
            materials |= {label(name): str(keys[i]) for name in grains}
    return Phases(groups, labels, rotations, materials)


def _members(found: Cells) -> tuple[dict[Group, Ints], int]:
    """Return the cells of each group, numbered through the blocks, and the number of all cells."""
    parts: dict[Group, list[Ints]] = {}
    count = 0
    for block in found.blocks:
        for group, cells in block.groups.items():
            parts.setdefault(group, []).append(count + cells)
        count += len(block.nodes)
    members = {group: np.concatenate(x) for group, x in parts.items()}
    return members or {Group("", 0): np.arange(count)}, count


def _is_tensor(value: Phase) -> bool:
    parts = (value.stiffness, value.expansion) if isinstance(value, Solid) else (value,)
    return any(isinstance(x, tuple) for x in parts)
