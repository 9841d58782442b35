"""Read Abaqus's .inp files, as Abaqus, Neper, gmsh and meshio write them.

meshio's reader knows no element for heat transfer, and confuses the sets of several blocks.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...base.arrays import Ints
from ...base.errors import InputError
from ..containers import pointed_at
from .cells import Block, Cells, Group

_SOLID = re.compile(r"[A-Z]*C[A-Z]?3D(\d+)")
_PLANE = re.compile(r"(?:[A-Z]*C[A-Z]?2D|CPEG?|CPS|R3D|M3D|D?S|STRI)(\d)")
_CORNERS = {
    2: {3: 3, 4: 4, 6: 3, 8: 4, 9: 4},
    3: {4: 4, 5: 5, 6: 6, 8: 8, 10: 4, 15: 6, 20: 8, 27: 8},
}
_LINES = re.compile(r"[TB][23]|DC1D|R2D|RB[23]|SPRING|DASHPOT|MASS|CONN")
MOST_FILES = 100  # the most files that an input file may include


def read_abaqus(path: Path) -> Cells:
    notes: list[str] = []
    text = re.sub(r"(?m)^\*\*.*\n?", "", "".join(_texts(path, [path], notes)))
    nodes: list[list[float]] = []
    blocks: list[tuple[int, Ints]] = []
    sets: dict[str, list[Ints | range]] = defaultdict(list)
    spelled: dict[str, str] = {}
    for keyword, options, body in _sections(text):
        name, words = options.get("ELSET", ""), body.replace(",", " ").split()
        key = name.upper()
        if name and keyword in ("ELEMENT", "ELSET"):
            spelled.setdefault(key, name)
        if keyword == "NODE":
            rows = (line.replace(",", " ").split() for line in body.splitlines())
            nodes += [[*map(float, row), 0.0][:4] for row in rows if row]
        elif keyword == "ELEMENT" and not _LINES.match(kind := options.get("TYPE", "").upper()):
            dimension, count = _type(kind)
            blocks.append((dimension, np.array(words, np.int64).reshape(-1, count + 1)))
            sets[key].append(blocks[-1][1][:, 0])
        elif keyword == "ELSET" and "GENERATE" in options:
            rows = (line.replace(",", " ").split() for line in body.splitlines())
            sets[key] += [
                range(int(a), int(b) + 1, *map(int, c)) for a, b, *c in filter(None, rows)
            ]
        elif keyword == "ELSET":
            words = [word.rpartition(".")[2] for word in words]  # drop the name of the instance
            sets[key] += [np.array([x for x in words if x.isdecimal()], np.int64)]
            for other in {x.strip('"').upper() for x in words if not x.isdecimal()} - {key}:
                sets[key] = list({id(x): x for x in (*sets[key], *sets[other])}.values())
        elif keyword == "INSTANCE" and len(words) > 3:
            notes.append("the assembly turns the part; x, y and z are the part's own")
    # The format has no end marker, so only an open part or an unfinished line shows truncation.
    opened = len(re.findall(r"(?im)^\*(?:part|assembly)\b", text))
    if not text.endswith("\n") or opened > len(re.findall(r"(?im)^\*end (?:part|assembly)", text)):
        raise InputError("the file is cut short: a part or its last line does not end")
    if len(re.findall(r"(?im)^\*instance\b", text)) > 1 or len({x[0] for x in nodes}) < len(nodes):
        raise InputError("it has several parts or instances: merge them, with a set for each phase")
    table = np.array(sorted(nodes)).reshape(-1, 4)
    found = []
    for dimension, rows_ in blocks:
        if not np.isin(rows_[:, 1:], table[:, 0]).all():
            raise InputError("an element has a node that is not defined")
        groups = {Group(x, None): _members(rows_[:, 0], sets[key]) for key, x in spelled.items()}
        cells = np.searchsorted(table[:, 0], rows_[:, 1:])
        found.append(Block(dimension, _CORNERS[dimension][cells.shape[1]], cells, groups))
    return Cells(table[:, 1:], found, tuple(notes))


def _texts(path: Path, seen: list[Path], notes: list[str]) -> Iterator[str]:
    """Yield the text of a file, with the files that it includes in their places."""
    raw = path.read_bytes()
    text = re.sub(r"\r\n?", "\n", raw.decode(json.detect_encoding(raw), errors="replace"))
    for i, part in enumerate(re.split(r"(?im)^\*include *, *input *=(.*)$", text)):
        if i % 2 == 0:
            yield part
            continue
        included, outside = pointed_at(str(path.parent / part.strip(' "\t')), seen[0])
        seen.append(included)
        notes += outside
        if len(seen) > MOST_FILES:
            raise InputError(f"it includes over {MOST_FILES} files, or itself")
        yield from _texts(included, seen, notes)


def _sections(text: str) -> Iterator[tuple[str, dict[str, str], str]]:
    for section in re.split(r"(?m)^\*", text)[1:]:
        head, _, body = section.partition("\n")
        keyword, *options = head.split(",")
        pairs = (option.partition("=")[::2] for option in options)
        yield keyword.strip().upper(), {a.strip().upper(): b.strip(' "\t') for a, b in pairs}, body


def _type(name: str) -> tuple[int, int]:
    """Return the dimension and the number of nodes of an element type."""
    for dimension, pattern in ((3, _SOLID), (2, _PLANE)):
        if (found := pattern.match(name)) and int(found[1]) in _CORNERS[dimension]:
            return dimension, int(found[1])
    raise InputError(f"it has elements of the type {name}, which cannot be used")


def _members(numbers: Ints, parts: list[Ints | range]) -> Ints:
    inside = np.zeros(len(numbers), bool)
    for x in parts:
        if isinstance(x, range):
            inside |= (
                (numbers >= x.start) & (numbers < x.stop) & ((numbers - x.start) % x.step == 0)
            )
        else:
            inside |= np.isin(numbers, x)
    return np.flatnonzero(inside)
