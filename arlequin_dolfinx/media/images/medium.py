"""Pictures as the samples of a medium."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ...base.memory import require_memory
from ...case import Case
from ...case.medium import ANY
from ...case.solid import Phase
from ..generated.grid import generator
from ..material import Material
from ..phases import MAX_LISTED, Found, completed, match, stack, unused
from ..sample import Medium, Sample
from .directions import oriented, turning_phases, with_directions
from .labels import MAX_LEVELS, count_levels, describe, relabel, upright
from .picture import Picture, from_array
from .prepare import prepare
from .read import read_image
from .specimen import Box, boxed, largest_box, specimen_of

type _GreyMap = tuple[tuple[float, float], ...]

_NOTHING_TURNS = (
    "medium.orientation has no effect: only a phase that is given as [along, across] turns"
)


@dataclass(frozen=True)
class Pictures:
    """Numbered pictures, each read and prepared when it is asked for."""

    get: Callable[[int], Picture]
    name: Callable[[int], str]
    count: int | None


@dataclass(frozen=True)
class _Levels:
    """The distinct values of one picture, with the key of each in the table of phases."""

    values: NDArray[Any]
    found: list[Found]
    keys: list[str]


def image(case: Case, data: object = None, directions: object = None) -> Medium:
    """Every picture is checked here, but only one is kept in memory."""
    if case.mesh.fine_size is not None:
        raise InputError("mesh.fine_size does not apply to an image: use mesh.refine or --refine")
    if (case.medium.orientation == "array") != (directions is not None):
        raise InputError(
            "the directions were an array from Python, which a case does not hold: pass it again "
            "as `orientation`"
        )
    if isinstance(case.medium.orientation, Path):
        directions = case.medium.orientation
    source, grey_map = pictures(case, data, directions), case.medium.grey_map
    table = None if case.medium.is_field else case.medium.phases
    first = source.get(0)
    shape, extent = first.values.shape, extent_of(first)

    def get(m: int) -> Picture:
        picture = source.get(m)
        if picture.values.shape != shape or not np.allclose(extent_of(picture), extent, atol=0):
            raise InputError(
                f"realizations must be of one size, but {source.name(m)} is {_size(picture)}, "
                f"and {source.name(0)} has the shape {shape} and the extent {extent}"
            )
        return picture

    origin = first.corner and tuple(np.multiply(first.corner, first.pixel_size or 1).tolist())
    specimen, aliases, turns = None, dict[str, str](), np.zeros(0, bool)
    notes: list[str] = []
    known: dict[int, _Levels] = {}
    for m in range(source.count or 1):
        notes += get(m).notes
        if isinstance(table, dict):
            known[m] = _levels(get(m), table, case, source.name(m))
            table = completed(table, [*known[m].found, *first.specimen])
        elif grey_map:
            notes += _beyond(get(m), grey_map, source.name(m))
        elif get(m).coloured or get(m).palette is not None or get(m).values.min() < 0:
            raise _not_conductivities(source.name(m))

    if isinstance(table, dict):
        # A function may bring any phase of the table in a later draw.
        used = (
            {key for levels in known.values() for key in levels.keys}
            if source.count
            else {*table} - {ANY}
        )
        assert isinstance(case.medium.phases, dict)
        if (others := len(table) - len(case.medium.phases)) > MAX_LISTED:
            notes.append(
                f"{others} labels share the value of all other labels. If the image is not "
                "segmented, use --threshold"
            )
        around = match(first.specimen, table, source.name(0), case)
        names = tuple(sorted({*used, *around}, key=_rank))
        if around and source.count == 1:
            shares = [phase.fraction for phase in first.specimen]
            specimen = np.bincount([names.index(key) for key in around], shares, len(names))
        phases = {name: table[name] for name in names}
        if case.medium.orientation:
            phases, turns = turning_phases(phases, len(shape))
            notes += [] if turns.any() else [_NOTHING_TURNS]
        empty = stack(phases, case, len(shape))
        for levels in known.values():
            aliases |= {
                x: key
                for y, key in zip(levels.found, levels.keys, strict=True)
                for x in y.spellings
            }
        if source.count:
            seen = [*first.specimen, *(x for levels in known.values() for x in levels.found)]
            notes += unused(seen, {x: table[x] for x in table if x not in case.medium.outside})

    def draw(m: int) -> Sample:
        picture, name = get(m), source.name(m)
        if not isinstance(table, dict):
            field = _mapped(picture, grey_map, name) if grey_map else _field(picture, name)
            return Sample(Material(*field), extent, case.mesh.refine, origin=origin)
        levels = known.get(m) or _levels(picture, table, case, name)
        place = {key: index for index, key in enumerate(names)}
        if new := [key for key in levels.keys if key not in place]:
            raise InputError(f"{name} has the label {new[0]}, which the first has not: name it")
        phases = np.array([place[key] for key in levels.keys], np.min_scalar_type(len(names) - 1))
        labels = relabel(picture.values, levels.values, phases)
        material = replace(empty, labels=labels)
        if turns.any():
            spacing, wraps = np.divide(extent, labels.shape).tolist(), bool(case.medium.periodic)
            material = oriented(material, turns, picture, spacing, wraps=wraps)
        return Sample(material, extent, case.mesh.refine, origin=origin)

    medium = Medium(
        draw,
        source.count,
        warnings=tuple(dict.fromkeys(notes)),
        specimen=specimen,
        aliases=aliases,
        unit=first.unit,
        size_origin=first.size_origin or "not stated",
    )
    if source.count != 1:
        return medium
    sample = draw(0)  # so that the picture can be let go
    return replace(medium, draw=lambda m: sample)


def pictures(case: Case, data: Any = None, directions: object = None) -> Pictures:
    medium = case.medium
    if (data is None) == (medium.path is None):
        raise InputError("an image needs either medium.path or an array from Python, and not both")
    if data is not None and (medium.dataset or medium.shape or medium.dtype or medium.offset):
        raise InputError("medium.dataset, shape, dtype and offset describe a file, not an array")
    paths = medium.path if isinstance(medium.path, tuple) else (medium.path,) * (data is None)
    several = isinstance(data, list | tuple) and any(getattr(a, "ndim", 0) > 1 for a in data)
    arrays = data if several else [data]

    def name(m: int) -> str:
        if paths:
            return str(paths[m])
        return f"realization {m}" if several or callable(data) else "the array"

    @lru_cache(maxsize=int(not medium.outside))
    def read(m: int) -> Picture:
        if paths:
            picture = read_image(
                name(m),
                dataset=medium.dataset,
                shape=medium.shape,
                dtype=medium.dtype,
                offset=medium.offset,
            )
        else:
            picture = from_array(data(generator(case, m)) if callable(data) else arrays[m], name(m))
        if directions is not None:
            picture = with_directions(picture, directions, name(m))
        return prepare(picture, medium, name(m))

    count = None if callable(data) else len(paths or arrays)
    if not medium.outside:
        return Pictures(read, name, count)
    boxes: dict[tuple[int, ...], Box] = {}

    @lru_cache(maxsize=1)
    def cut(m: int) -> Picture:
        """The first picture sets the box, since realizations are of one size."""
        picture = read(m)
        inside = specimen_of(picture, medium, name(m))
        if inside.shape not in boxes:
            boxes[inside.shape] = largest_box(inside, name(m))
        if not inside[boxes[inside.shape]].all():
            raise InputError(f"medium.outside: {name(m)} has another outline than {name(0)}")
        return boxed(picture, inside, boxes[inside.shape])

    return Pictures(cut, name, count)


def extent_of(picture: Picture) -> tuple[float, ...]:
    assert picture.pixel_size
    return tuple(n * h for n, h in zip(picture.values.shape[::-1], picture.pixel_size, strict=True))


def unsegmented(picture: Picture, n_levels: int) -> str:
    """What to say of a picture with too many levels for each to be a phase; 0 if uncounted."""
    many = n_levels or f"over {MAX_LEVELS}"
    low, high = picture.values.min(), picture.values.max()
    grey = not picture.coloured and picture.palette is None
    levels = f"{many} levels, from {low:g} to {high:g}" if grey else f"{many} colours"
    return (
        f"looks unsegmented: it has {levels}. Cut it into phases with --threshold VALUE or "
        "--threshold otsu (medium.threshold), or give its levels a k with --grey-map. If it holds "
        'the conductivities themselves, set medium.phases = "values"'
    )


def _levels(picture: Picture, table: dict[str, Phase], case: Case, source: str) -> _Levels:
    counted = count_levels(picture.values)
    if counted is None:
        raise InputError(f"{source} {unsegmented(picture, 0)}")
    found = describe(picture, *counted)
    table = completed(table, found)
    if sum(phase.key_in(table) is None for phase in found) > MAX_LISTED:
        raise InputError(f"{source} {unsegmented(picture, len(found))}")
    try:
        return _Levels(counted[0], found, match(found, table, source, case))
    except InputError as error:
        if len(found) <= 8:
            raise
        raise InputError(f"{error}. If it is unsegmented, use --threshold") from None


def _field(picture: Picture, source: str) -> tuple[Ints, Floats]:
    values = picture.values
    require_memory(16.0 * values.size, f"a conductivity for each voxel of {source}")
    if values.min() < 0:
        raise _not_conductivities(source)
    labels = np.arange(values.size, dtype=np.min_scalar_type(values.size - 1))
    return labels.reshape(values.shape[::-1]), upright(values, np.asarray, float).ravel()


def _mapped(picture: Picture, points: _GreyMap, source: str) -> tuple[Ints, Floats]:
    """Grey levels with one k share a phase."""
    counted, (levels, k) = count_levels(picture.values), np.transpose(points)
    if counted is None:
        return _field(replace(picture, values=np.interp(picture.values, levels, k)), source)
    moduli, phases = np.unique(np.interp(counted[0], levels, k), return_inverse=True)
    phases = phases.astype(np.min_scalar_type(len(moduli) - 1))
    return relabel(picture.values, counted[0], phases), moduli


def _beyond(picture: Picture, points: _GreyMap, source: str) -> list[str]:
    low, high = picture.values.min(), picture.values.max()
    if low == high or (low < points[-1][0] and high > points[0][0]):
        return []
    return [
        f"the grey levels of {source}, {low:g} to {high:g}, all lie beyond one end of the grey "
        "map, so k is uniform"
    ]


def _not_conductivities(source: str) -> InputError:
    return InputError(
        f'medium.phases is "values", but {source} has colours or negative values, '
        "which are not conductivities"
    )


def _size(picture: Picture) -> str:
    return f"of the shape {picture.values.shape} and the extent {extent_of(picture)}"


def _rank(name: str) -> tuple[float, str]:
    try:
        return float(name), name
    except ValueError:
        return np.inf, name
