"""Convert settings, however nested or spelled, to one flat table of dotted keys."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any, Literal, get_args, get_origin

from ..base.errors import InputError
from .entries import contact
from .settings import Case
from .solid import Solid
from .values import Section, label, listed


def _annotations(model: type[Section], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from _annotations(field.annotation, f"{name}.")
        else:
            yield prefix + (field.alias or name), field.annotation


KEYS = dict(_annotations(Case))
_SECTIONS = {key.split(".")[0] for key in KEYS if "." in key}
# The keys whose value is a table of user-chosen names, and the function that normalizes a name.
_TABLES: dict[str, Callable[[str], str]] = {
    "medium.phases": label,
    "medium.known_fractions": label,
    "medium.contacts": contact,
    "medium.grey_map": label,
    "medium.grains": label,
    "solver.petsc_options": str,
}


def plain(value: Any) -> Any:
    """Convert tuples, paths, and NumPy's arrays and numbers to the types of JSON."""
    if isinstance(value, Solid):
        value = value.model_dump()
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, PurePath):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def flatten(settings: Mapping[str, object]) -> dict[str, Any]:
    """Return the settings by dotted key, and refuse unknown keys. None means "not given"."""
    leaves = list(_leaves(plain(settings), ""))
    for name, value in leaves:
        # Check the schema first, because a newer file may have keys that are unknown here.
        if _word(name) == "schema" and label(value).isdecimal() and int(label(value)) > 1:
            raise InputError(
                f"this case has schema {value}, and this version reads schema 1: "
                "install a newer arlequin-dolfinx"
            )
    flat: dict[str, Any] = {}
    for name, value in leaves:
        *head, tail = name.split(".", 2)
        table = _word(".".join(head))
        if table in _TABLES:
            target, key = flat.setdefault(table, {}), _TABLES[table](tail)
        else:
            target, key = flat, _known(name)
            value = _choice(key, value)
        if not isinstance(target, dict) or key in target:
            raise InputError(f"{name} is given twice")
        target[key] = value
    return flat


def merge(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Nest flat layers as in a case file. Later layers win, and tables merge entry by entry."""
    nested: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            section, _, name = key.rpartition(".")
            target = nested.setdefault(section, {}) if section else nested
            both_tables = isinstance(value, dict) and isinstance(target.get(name), dict)
            target[name] = target[name] | value if both_tables else value
    return nested


def _leaves(table: Mapping[Any, object], prefix: str) -> Iterator[tuple[str, object]]:
    """Yield each dotted name with its value.

    TOML reads the label 0.5 as a table 0 with a key 5. Joining the names with dots restores it.
    """
    for key, value in table.items():
        words = (str(int(x) if isinstance(x, bool) else x) for x in listed(key))
        name = prefix + ":".join(words)  # A pair of labels is a contact.
        if isinstance(value, Mapping) and not _is_solid(name, value):
            yield from _leaves(value, f"{name}.")
        elif value is not None:
            yield name, value


def _is_solid(name: str, table: Mapping[Any, object]) -> bool:
    is_phase = _word(name).startswith("medium.phases.") or _word(name) == "medium.values"
    return is_phase and any(_word(str(key)) in (*Solid.model_fields, "e", "nu") for key in table)


def _word(text: str) -> str:
    return ".".join(re.sub(r"[-\s]+", "_", part.strip().casefold()) for part in text.split("."))


def _known(name: str) -> str:
    key = _word(name)
    if key in KEYS:
        return key
    if key in _SECTIONS:
        inside = [known for known in KEYS if known.startswith(f"{key}.")]
        raise InputError(f"{name} is a section, not a value; its keys are {', '.join(inside)}")
    if (parent := key.rpartition(".")[0]) in KEYS:
        raise InputError(f"{parent} takes a value, not a table")
    key = ".".join(key.split(".")[:2])
    # A key in the wrong section is a likelier slip than a misspelling.
    moved = [known for known in KEYS if known.split(".")[-1] == key.split(".")[-1]]
    raise InputError(f"unknown key {name}; did you mean {_nearest(key, moved or KEYS)}?")


def _choice(key: str, value: object) -> object:
    """Normalize the spelling of an enumerated value, or of a whole number in quotes."""
    kind = get_args(KEYS[key])[0] if key == "medium.plane" else KEYS[key]
    choices = get_args(kind) if get_origin(kind) is Literal else ()
    if not choices:
        in_quotes = KEYS[key] is int and isinstance(value, str) and value.strip().isdecimal()
        return int(str(value)) if in_quotes else value
    for choice in choices:
        if _word(str(choice)) == _word(label(value)):
            return choice
    words = list(map(str, choices))
    close = difflib.get_close_matches(_word(str(value)), words, n=1)
    hint = f"; did you mean {close[0]}?" if close else ""
    raise InputError(f"{key}: {value!r} is not one of {', '.join(words)}{hint}")


def _nearest(word: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(word, known, n=1, cutoff=0)[0]
