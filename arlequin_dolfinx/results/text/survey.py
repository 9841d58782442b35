"""What `inspect` prints."""

from typing import Any

import numpy as np

from ..layout import Block, Table
from ..numbers import number
from .parts import phase_text

_MOST_ROWS = 40


def blocks(survey: dict[str, Any]) -> list[Block]:
    axes, phases = "xyz"[: survey["dimension"]], survey["phases"]
    facts = [f"Dimension: {len(axes)} (sizes are {' by '.join(axes)})"]
    for key, title in {"shape": "Cells", "pixel_size": "Pixel size", "extent": "Extent"}.items():
        if survey[key]:
            facts.append(f"{title}: {' × '.join(map(number, survey[key]))}")
    has_named_moduli = any(isinstance(x["conductivity"], dict) for x in phases)
    table = {
        "Label": [str(x["label"]) for x in phases],
        "colour": [x["colour"] or "-" for x in phases],
        "moduli" if has_named_moduli else "conductivity": [
            phase_text(x["conductivity"]) for x in phases
        ],
        "fraction": [number(x["fraction"], 6) for x in phases],
        "spans": [" ".join(np.array([*axes])[x["spans"]]) or "none" for x in phases],
    }
    area, line = (
        ("area / volume", "length / volume")
        if len(axes) == 3
        else ("length / area", "points / area")
    )
    return [
        facts,
        *_first_rows({title: cells for title, cells in table.items() if set(cells) - {"-"}}),
        *_first_rows(_largest_first("Interface", area, survey["surface_area"])),
        *_first_rows(_largest_first("Three phases", line, survey["triple_lines"])),
        [f"Note: {note}" for note in survey["notes"]],
    ]


def _largest_first(title: str, unit: str, sizes: dict[str, float]) -> Table:
    names = sorted(sizes, key=sizes.__getitem__, reverse=True)
    return {title: names, unit: [number(sizes[x], 4) for x in names]} if names else {}


def _first_rows(table: Table) -> list[Block]:
    more = max(map(len, table.values()), default=0) - _MOST_ROWS
    note = [f"There are {more} more; --json lists them."] * (more > 0)
    return [{title: cells[:_MOST_ROWS] for title, cells in table.items()}, note]
