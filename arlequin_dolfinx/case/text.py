"""Parse text into plain values: a case file, or the value typed after an option."""

import datetime
import json
import re
import tomllib
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..base.errors import InputError
from .values import positive, refuse_comma, sizes, without_unit

_MAX_BYTES = 10_000_000


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > _MAX_BYTES:
        raise InputError(f"{path} is over {_MAX_BYTES // 10**6} MB, too large for a case file")
    # A legacy code page does no harm in a comment, so undecodable bytes are judged afterwards.
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    lines = re.split(r"\r*\n|\r", text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a\0"))
    try:
        table = tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = lines[int(place[1]) - 1] if place else lines[-1]
        raise InputError(f"{path} is not valid TOML: {error}{_advice(line.strip())}") from None
    if "\N{REPLACEMENT CHARACTER}" in repr(table):
        raise InputError(f"{path} has accents in an unknown encoding: save it as UTF-8")
    if not table:
        raise InputError(f"{path} is empty: a case file needs a [medium] section")
    return table


def _advice(line: str) -> str:
    hints = {
        r"\\": "write a path with / between its folders",
        r"=\s*[\d.]+\s*/": 'put a fraction in quotes, as in "1/16"',
        r"=\s*\d+,\d": "write 2.5 for a decimal number, or [2, 5] for a list or a diagonal tensor",
        r"(#[0-9a-fA-F]{6}|\d\.\d+)\s*=": 'put such a label in quotes, as in "#ff0000" or "0.5"',
        r"[“”‘’]": 'use straight quotes, "',
        r"=\s*[A-Za-z]": "put a word in quotes, but for true and false in lower case",
    }
    hint = next((f"; {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")
    return f", in {line[:80]!r}{hint}" if line else ""


def locate(name: object, folder: Path) -> Path:
    """Return the absolute path of a file that is named relative to `folder`.

    A name written on Windows or macOS is found even if its slashes, case or accents differ.
    """
    if "\0" in str(name) or not str(name):
        raise InputError(f"{name!r} is not a path")
    try:
        path = (folder / Path(str(name)).expanduser()).absolute()
        if path.exists():
            return _without_parent_steps(path)
        found = Path()
        for part in Path(str(path).replace("\\", "/")).parts:
            if not (found / part).exists():
                twins = [p.name for p in found.iterdir() if _folded(p.name) == _folded(part)]
                if len(twins) != 1:
                    return path
                part = twins[0]
            found /= part
    except (OSError, RuntimeError):  # the reader of the file will say what is wrong with it
        return (folder / str(name)).absolute()
    return _without_parent_steps(found)


def _without_parent_steps(path: Path) -> Path:
    """Resolve the folders but not a linked file, whose own suffix tells what it is."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def parse_value(text: str) -> object:
    """Parse the VALUE of KEY=VALUE as in a case file, except that a word needs no quotes."""
    text = text.strip()
    try:
        refuse_comma(text)
    except ValueError as error:
        raise InputError(str(error)) from None
    with suppress(ValueError, RecursionError):
        (value,) = tomllib.loads(f"value = {text}").values()
        # What follows a # would be lost as a comment.
        lost = "#" in text and not isinstance(value, str | list | dict)
        if not lost and not isinstance(value, datetime.date | datetime.time):
            return value
    if re.fullmatch(r"[-+]?(\d+\.\d*|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    return text


def parse_pixel_size(text: str) -> tuple[float, ...] | str:
    """Parse one size, or one for each axis as in "1x1x2.5". With a unit it is only checked."""
    try:
        numbers, unit = without_unit(text)
        found = sizes(numbers, positive)
        return text if unit else found
    except ValueError as error:
        raise InputError(f"pixel size: {error}") from None
