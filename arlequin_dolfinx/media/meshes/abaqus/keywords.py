"""The syntax of an input file: keywords, with their options and their data lines."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ....base.errors import InputError
from ...containers import pointed_at
from ..cells import damaged, unsupported

MOST_FILES = 100  # the most files that an input file may include
EXPORT = "Import the file into Abaqus/CAE, and have that write it again"
# The line after a keyword's last comma continues it, if it begins with an option.
_CONTINUED = re.compile(r"(?i),[ \t]*\n(?=[ \t]*([a-z][a-z ]*=|(generate|internal|unsorted)\b))")


class Keyword(NamedTuple):
    name: str  # in capitals and without spaces, as are the names of the options
    options: dict[str, str]
    data: str

    def option(self, name: str, default: str = "") -> str:
        """Return an option's value in capitals, since Abaqus ignores the case of names."""
        return self.options.get(name, default).upper()

    def words(self) -> list[str]:
        """Return the entries of all data lines. A name in quotes may have spaces."""
        return [x.replace('"', "") for x in re.findall(r'(?:"[^"\n]*"|[^\s,])+', self.data)]

    def rows(self) -> list[list[float]]:
        """Return the numbers of each data line. An empty entry is 0."""
        text = re.sub(r",(?=[ \t]*,)", ",0", re.sub(r"(?m)[ \t,]+$", "", self.data))
        text = re.sub(r"(?m)^[ \t]*,", "0,", text).replace(",", " ").lower().replace("d", "e")
        try:
            return [list(map(float, line.split())) for line in text.splitlines() if line.strip()]
        except ValueError:
            raise self.not_numbers() from None

    def not_numbers(self) -> InputError:
        if re.search(r"<\w+>", self.data):
            return unsupported(f"a parameter in the data of *{self.name}", "Write out its value")
        return damaged(f"the data of *{self.name} are not the numbers that it needs")


def keywords(path: Path, notes: list[str]) -> list[Keyword]:
    """Read a file and those that it includes. Warnings are added to `notes`."""
    seen = [path]
    found = []
    for section in re.split(r"(?m)^[ \t]*\*", "".join(_texts(path, seen, notes)))[1:]:
        while (more := _CONTINUED.search(section, 0, section.find("\n") + 90)) and (
            "\n" not in section[: more.start()]
        ):
            section = f"{section[: more.start()]},{section[more.end() :]}"
        head, _, data = section.partition("\n")
        name, *entries = re.findall(r'(?:"[^"]*"|[^,])+', head) or [""]
        pairs = (entry.partition("=")[::2] for entry in entries)
        options = {_plain(key): value.strip().replace('"', "") for key, value in pairs}
        if "INPUT" in options and _plain(name) in ("NODE", "ELEMENT"):
            data = "".join(_included(options["INPUT"], path, seen, notes))
        found.append(Keyword(_plain(name), options, data))
    return found


def _plain(word: str) -> str:
    return "".join(word.split()).upper()


def _texts(path: Path, seen: list[Path], notes: list[str]) -> Iterator[str]:
    """Yield the text of a file, with the files that it includes in their places."""
    raw = path.read_bytes()
    text = re.sub(r"\r\n?", "\n", raw.decode(json.detect_encoding(raw), errors="replace"))
    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", text)
    for i, part in enumerate(re.split(r"(?im)^[ \t]*\* *include *,\s*input *=(.*)$", text)):
        yield from _included(part.strip(' "\t,'), path, seen, notes) if i % 2 else [part]


def _included(name: str, parent: Path, seen: list[Path], notes: list[str]) -> Iterator[str]:
    # Abaqus looks from the folder of the job, also for a file that an included one names.
    beside = (parent.parent / name).absolute()
    path, outside = pointed_at(str(beside) if beside.is_file() else name, seen[0])
    seen.append(path)
    notes += outside
    if len(seen) > MOST_FILES:
        raise unsupported(f"over {MOST_FILES} included files, or itself as one", "Join them")
    yield from _texts(path, seen, notes)
