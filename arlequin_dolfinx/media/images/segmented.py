"""Pictures whose values are labels, each with its entry in the table of phases."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Floats
from ...base.errors import InputError
from ...case import Case
from ...case.entries import ANY
from ...case.solid import Phase
from ..material import Material
from ..phases import MAX_LISTED, Found, completed, match, stack, unused
from .directions import oriented, turning_phases
from .labels import count_levels, describe, relabel
from .picture import Picture
from .source import Pictures, extent_of
from .unsegmented import is_unsegmented, unsegmented

_NOTHING_TURNS = (
    "medium.orientation has no effect: only a phase that is given as [along, across] turns"
)


@dataclass(frozen=True)
class _Levels:
    """The distinct values of one picture, with the key of each in the table of phases."""

    values: NDArray[Any]
    found: list[Found]
    keys: list[str]


class Segmented:
    """The phases are the same for all pictures, whichever of them each one holds."""

    def __init__(self, case: Case, source: Pictures) -> None:
        assert isinstance(case.medium.phases, dict)
        self._case, self._source, self.notes = case, source, list[str]()
        first, table = source.get(0), case.medium.phases
        self._known: dict[int, _Levels] = {}
        for m in range(source.count or 1):
            self.notes += source.get(m).notes
            self._known[m] = _levels(source.get(m), table, case, source.name(m))
            table = completed(table, [*self._known[m].found, *first.specimen])
        if (others := len(table) - len(case.medium.phases)) > MAX_LISTED:
            self.notes.append(
                f"{others} labels share the value of all other labels. If the image is not "
                "segmented, use --threshold"
            )
        pairs = [x for own in self._known.values() for x in zip(own.found, own.keys, strict=True)]
        self.aliases = {spelling: key for found, key in pairs for spelling in found.spellings}

        # A function may bring any phase of the table in a later realization.
        used = {key for _, key in pairs} if source.count else {*table} - {ANY}
        around = match(first.specimen, table, source.name(0), case)
        names = sorted({*used, *around}, key=_rank)
        self.specimen: Floats | None = None
        if around and source.count == 1:
            shares = [phase.fraction for phase in first.specimen]
            self.specimen = np.bincount([names.index(key) for key in around], shares, len(names))

        phases, self._turns = {name: table[name] for name in names}, np.zeros(0, bool)
        if case.medium.orientation:
            phases, self._turns = turning_phases(phases, first.values.ndim)
            self.notes += [] if self._turns.any() else [_NOTHING_TURNS]
        self._table, self._empty = table, stack(phases, case, first.values.ndim)
        if source.count:
            seen = [*first.specimen, *(found for found, _ in pairs)]
            self.notes += unused(seen, {x: table[x] for x in table if x not in case.medium.outside})

    def material(self, m: int) -> Material:
        picture, name = self._source.get(m), self._source.name(m)
        levels = self._known.get(m) or _levels(picture, self._table, self._case, name)
        place = {key: index for index, key in enumerate(self._empty.names)}
        if new := [key for key in levels.keys if key not in place]:
            raise InputError(f"{name} has the label {new[0]}, which the first has not: name it")
        phases = np.array([place[key] for key in levels.keys], np.min_scalar_type(len(place) - 1))
        material = replace(self._empty, labels=relabel(picture.values, levels.values, phases))
        if not self._turns.any():
            return material
        spacing = np.divide(extent_of(picture), material.labels.shape).tolist()
        material, warnings = oriented(
            material, self._turns, picture, spacing, wraps=bool(self._case.medium.periodic)
        )
        self.notes += [x for x in warnings if x not in self.notes]
        return material


def _levels(picture: Picture, table: dict[str, Phase], case: Case, source: str) -> _Levels:
    counted = count_levels(picture.values)
    if counted is None:
        raise InputError(f"{source} {unsegmented(picture, 0)}")
    found = describe(picture, *counted)
    if is_unsegmented(picture, found, table):
        raise InputError(f"{source} {unsegmented(picture, len(found))}")
    try:
        return _Levels(counted[0], found, match(found, completed(table, found), source, case))
    except InputError as error:
        if len(found) <= 8:
            raise
        raise InputError(f"{error}. If it is unsegmented, use --threshold") from None


def _rank(name: str) -> tuple[float, str]:
    try:
        return float(name), name
    except ValueError:
        return np.inf, name
