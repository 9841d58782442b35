"""A 2D table of numbers in text, as a spreadsheet, NumPy or MATLAB saves it."""

from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ..spreadsheet import is_comment, read_lines, split_cells
from .picture import Picture, from_array


def read_table(path: Path) -> Picture:
    rows, notes = split_cells([x for x in read_lines(path) if not is_comment(x)]), []
    if len(rows) > 1 and _is_heading(rows[0], rows[1:]):
        notes.append("the first row of the table is taken for its heading")
        has_index = not rows[0][0] or len(rows[0]) == len(rows[1]) - 1
        rows = rows[1:]
        if has_index:
            notes.append("the first column of the table is taken for the names of its rows")
            rows = [row[1:] for row in rows]
    values = np.empty((len(rows), len(rows[0]) if rows else 0))
    for number, row in enumerate(rows):
        where = f"{path}: row {number + 1} of the numbers"
        if len(row) != len(rows[0]):
            raise InputError(f"{where} has {len(row)} cells, and the first has {len(rows[0])}")
        try:
            values[number] = [_number(cell) for cell in row]
        except ValueError:
            cell = next(cell for cell in row if not _is_number(cell))
            raise InputError(
                f"{where} has {repr(cell[:40]) if cell else 'an empty cell'}"
            ) from None
    if min(values.shape) < 2:
        raise InputError(f"{path} has {len(rows)} row(s) of {values.shape[1]}: it is no 2D table")
    return from_array(values, str(path)).noting(*notes)


def _is_heading(first: list[str], others: list[list[str]]) -> bool:
    """Whether the first row is a heading: words, or column numbers that are not labels."""
    cells = first[not first[0] :]
    if not any(map(_is_number, cells)):
        return True
    counts = [[str(start + i) for i in range(len(cells))] for start in (0, 1)]
    labels = {cell for row in others for cell in row[len(first) - len(cells) :]}
    return cells in counts and (not first[0] or len(cells) > 2 * len(labels))


def _number(cell: str) -> float:
    return float({"true": "1", "false": "0"}.get(cell.casefold(), cell.replace(",", ".")))


def _is_number(cell: str) -> bool:
    try:
        _number(cell)
    except ValueError:
        return False
    return True
