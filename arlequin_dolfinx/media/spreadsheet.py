"""Split text into cells, as a spreadsheet, NumPy or MATLAB saves it."""

import csv
import json
import re
from pathlib import Path

from ..base.memory import require_memory

BYTES_PER_CHARACTER = 40  # the memory needed while the cells are Python strings


def read_lines(path: Path) -> list[str]:
    """Return the lines that are not blank, in any of Unicode's encodings."""
    require_memory(BYTES_PER_CHARACTER * path.stat().st_size, f"the table {path}")
    raw = path.read_bytes()
    text = raw.decode(json.detect_encoding(raw), errors="replace").rstrip("\x1a\0")
    return [x for x in text.splitlines() if x.strip()]


def is_comment(line: str) -> bool:
    """A spreadsheet's error, such as #N/A, is no comment."""
    return bool(re.match(r'\s*(?!#N/A|#[A-Z/0]+[!?])[#%]|"?sep=', line))


def split_cells(lines: list[str]) -> list[list[str]]:
    """Return the rows, without the empty ones and without empty columns at either end."""
    # If there is any other separator, a comma is a decimal comma.
    last = lines[-1].strip() if lines else ""
    spaced = re.search(r'[^\s,"]\s+[^\s,"]', last)
    separator = next((x for x in ";\t" + "," * (not spaced) if x in last), None)
    split = csv.reader(lines, delimiter=separator) if separator else (x.split() for x in lines)
    rows = [[cell.strip().strip('"') for cell in row] for row in split]
    rows = [row for row in rows if any(row)]
    while rows and all(not row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    while rows and all(not row[0] for row in rows):
        rows = [row[1:] for row in rows]
    return rows
