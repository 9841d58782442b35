"""Build a case from defaults, preset, file and overrides, and convert it back to plain values."""

from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..base.errors import InputError
from .formats import identify
from .keys import flatten, merge, plain
from .petsc_options import require_tuning
from .settings import PRESETS, Case
from .text import locate, read_toml


def load_case(
    source: str | PathLike[str] | Mapping[str, Any], overrides: Mapping[str, object]
) -> Case:
    """Read and validate a case. The overrides win over the source, and that over its preset.

    Parameters
    ----------
    source : path or mapping
        A case file, an image, a folder of slices, a mesh, or a table laid out as a case file.
    overrides : mapping
        Values by dotted key, such as "mesh.scheme". A value of None counts as not given.

    Returns
    -------
    Case
        Every setting, frozen, with absolute paths. No image or mesh has been decoded yet.

    Raises
    ------
    InputError
        If the case file cannot be read, a key is unknown, or a value is wrong.
    """
    if isinstance(source, Mapping):
        given = _layer(source, Path())
    elif (path := locate(fspath(source), Path())).suffix.casefold() == ".toml":
        given = _layer(read_toml(path), path.parent)
        require_tuning(given.get("solver.petsc_options"), path)
    else:
        given = _layer({"medium.path": path}, Path())
    changes = _layer(overrides, Path())
    stated = given | changes
    implied = {"medium.kind": _kind_of(stated["medium.path"])} if "medium.path" in stated else {}
    if "medium.kind" not in implied | stated:
        raise InputError("a case needs a [medium] section with a kind, such as checkerboard")
    try:
        preset = PRESETS[stated.get("preset", "default")]
        return Case.model_validate(merge(implied, preset, given, changes))
    except ValidationError as error:
        raise InputError(_first_message(error)) from None


def dump_case(case: Case) -> dict[str, Any]:
    """Convert a case to plain values, from which `load_case` builds the same case again.

    Parameters
    ----------
    case : Case
        The case to convert.

    Returns
    -------
    dict
        Every setting in the types of JSON, nested as in a case file. The medium has only the keys
        that apply to its kind.
    """
    table = case.model_dump(by_alias=True)
    table["medium"] = {key: table["medium"][key] for key in case.medium.own_keys()}
    return plain(table)


def validated(case: Case) -> Case:
    """The case, once it has passed the checks that a changed copy skips."""
    load_case(dump_case(case), {})
    return case


def _layer(settings: Mapping[str, object], folder: Path) -> dict[str, Any]:
    """Flatten one layer of settings, and resolve its paths relative to `folder`."""
    flat = flatten(settings)
    match flat.get("medium.path"):
        case None:
            pass
        case []:
            raise InputError("medium.path is an empty list")
        case [*names]:
            flat["medium.path"] = tuple(locate(name, folder) for name in names)
        case name:
            flat["medium.path"] = locate(name, folder)
    if (given := flat.get("medium.orientation")) is not None:
        word = str(given).strip().casefold()
        if isinstance(given, list):
            raise InputError("medium.orientation: expected the name of a file, or auto")
        flat["medium.orientation"] = word if word in ("auto", "array") else locate(given, folder)
    if isinstance(given := flat.get("medium.grains"), str):
        flat["medium.grains"] = locate(given, folder)
    return flat


def _kind_of(path: Path | tuple[Path, ...]) -> str:
    found = identify(path) if isinstance(path, Path) and not path.is_dir() else None
    return found.kind if found else "image"


def _first_message(error: ValidationError) -> str:
    first = error.errors()[0]
    key = ".".join(map(str, first["loc"][:2]))
    if first["type"] == "value_error":
        reason = str(first["ctx"]["error"])
    else:
        wanted = first["msg"].replace("Input should be", "expected").replace("valid tuple", "list")
        reason = f"{wanted}, not {first['input']!r}"
    # A check on a whole section names its own keys.
    return reason if reason.startswith(f"{key}.") or not key else f"{key}: {reason}"
