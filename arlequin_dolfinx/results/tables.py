"""The text that the commands print."""

import io
import shutil
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Console
from rich.table import Table

from ..base.arrays import Floats
from .advice import advice
from .result import Bounds, Result
from .tensors import (
    entries,
    is_solid,
    method_name,
    named_bounds,
    number,
    principal,
    shown,
    with_spread,
)

if TYPE_CHECKING:
    from .comparison import Comparison
    from .local_map import LocalMap

_MOST_PHASES = 40  # that `inspect` lists


def result_text(result: Result) -> str:
    tensor, uncertainty = result.tensor, result.uncertainty
    value, total = shown(tensor, tensor), shown(uncertainty.total, tensor)
    every, solid = entries(len(tensor), result.case), is_solid(result.case)
    known = {name: at for name, at in every.items() if np.isfinite(value[at])}

    def cells(matrix: Floats | None, digits: int) -> list[str]:
        return [number(shown(matrix, tensor)[at], digits) for at in known.values()]

    names = list(known)
    answer = {
        "Effective tensor": names,
        "value ± total": [with_spread(value[at], total[at]) for at in known.values()],
        "primal": cells(result.primal, 7),
        "dual": cells(result.dual, 7),
    }
    parts = {"Uncertainty (95%)": names} | {
        part: cells(getattr(uncertainty, part), 2) for part in ("mesh", "size", "sampling")
    }
    if solid:
        del answer["dual"]
    if result.interval is not None:
        ends = zip(cells(result.interval.lower, 5), cells(result.interval.upper, 5), strict=True)
        parts["interval"] = [f"{low} to {high}" for low, high in ends]
    unknown = [name for name in every if name not in known]
    return _join(
        _voigt(result) if solid else "",
        _table(answer),
        _prose([f"This method does not identify {', '.join(unknown)}."] if unknown else []),
        _table(parts) if uncertainty.total is not None else "",
        *(_engineering(result) if solid else [_principal(result)]),
        _bounds(result.bounds, result.case),
        _pores(result),
        _prose([*_facts(result), *advice(result)]),
    )


def comparison_text(comparison: "Comparison") -> str:
    results = comparison.results
    names = [f"{name} *" if name == comparison.auto else name for name in results]
    tables: list[str] = []
    for entry, at in entries(len(next(iter(results.values())).tensor), comparison.case).items():
        rows = [
            [shown(m, r.tensor)[at] for m in (r.tensor, r.uncertainty.total, r.primal, r.dual)]
            for r in results.values()
        ]
        columns = {
            entry: names,
            "value ± total": [with_spread(row[0], row[1], 6) for row in rows],
            "primal": [number(row[2], 6) for row in rows],
            "dual": [number(row[3], 6) for row in rows],
        }
        if not tables:
            columns["seconds"] = [f"{comparison.seconds[name]:.2f}" for name in results]
        tables.append(_table(columns))
    notes = [
        f"* auto picks {comparison.auto}. {comparison.reason}",
        *(f"{name} does not apply: {why}" for name, why in comparison.refused.items()),
        *(f"{name} failed: {why}" for name, why in comparison.failed.items()),
    ]
    return _join(*tables, _bounds(comparison.bounds, comparison.case), _prose(notes))


def survey_text(survey: dict[str, Any]) -> str:
    def sizes(values: Iterable[float]) -> str:
        return " × ".join(number(value) for value in values)

    axes = "xyz"[: survey["dimension"]]
    facts = [f"Dimension: {len(axes)} (sizes are {' by '.join(axes)})"]
    for key, title in {"shape": "Cells", "pixel_size": "Pixel size", "extent": "Extent"}.items():
        if survey[key]:
            facts.append(f"{title}: {sizes(survey[key])}")
    phases = survey["phases"][:_MOST_PHASES]
    columns = {
        "Label": [str(phase["label"]) for phase in phases],
        "colour": [phase["colour"] or "-" for phase in phases],
        "conductivity"
        if not any(isinstance(x["conductivity"], dict) for x in phases)
        else "moduli": [_conductivity(phase["conductivity"]) for phase in phases],
        "fraction": [number(phase["fraction"], 6) for phase in phases],
        "spans": [_spanned(phase["spans"]) for phase in phases],
    }
    more = len(survey["phases"]) - len(phases)
    notes = [f"There are {more} more labels; --json lists them."] if more else []
    return _join(
        _prose(facts),
        _table({title: cells for title, cells in columns.items() if set(cells) - {"-"}}),
        _measures(
            "Interface",
            "area / volume" if len(axes) == 3 else "length / area",
            survey["surface_area"],
        ),
        _measures(
            "Three phases",
            "length / volume" if len(axes) == 3 else "points / area",
            survey["triple_lines"],
        ),
        _prose(notes + [f"Note: {note}" for note in survey["notes"]]),
    )


def map_text(found: "LocalMap") -> str:
    dimension, size = found.converged.ndim, found.tensor.shape[-1]
    tensors = found.tensor.reshape(-1, size, size)
    values = np.array([shown(tensor, tensor) for tensor in tensors])
    totals = np.array(
        [
            shown(*pair)
            for pair in zip(found.uncertainty.reshape(tensors.shape), tensors, strict=True)
        ]
    )
    known = entries(size, found.case)

    def cells(matrices: Floats, share: float, digits: int) -> list[str]:
        """A quantile of each entry, over the windows in which it is known."""
        found = [x[np.isfinite(x)] for x in (matrices[:, i, j] for i, j in known.values())]
        return [number(np.quantile(x, share) if x.size else None, digits) for x in found]

    columns = {
        "Local tensor": list(known),
        "least": cells(values, 0, 5),
        "median": cells(values, 0.5, 5),
        "greatest": cells(values, 1, 5),
        "median uncertainty": cells(totals, 0.5, 2),
    }
    counts = " × ".join(map(str, found.converged.shape[::-1]))
    methods = Counter(found.method.ravel().tolist())
    facts = [
        f"Windows: {counts} ({' by '.join('xyz'[:dimension])}) of {found.window} pixels a side, "
        f"{found.step} apart. --json or --out gives each one's tensor.",
        f"Method: {', '.join(f'{name} in {n}' for name, n in methods.most_common())}.",
    ]
    return _join(_table(columns), _prose(facts))


def _measures(title: str, unit: str, sizes: dict[str, float]) -> str:
    """The largest first."""
    names = sorted(sizes, key=sizes.__getitem__, reverse=True)[:_MOST_PHASES]
    more = f"\nThere are {len(sizes) - len(names)} more; --json lists them." * (
        len(sizes) > len(names)
    )
    return (
        _table({title: names, unit: [number(sizes[x], 4) for x in names]}) + more if names else ""
    )


def _principal(result: Result) -> str:
    if (found := principal(result.tensor, result.uncertainty.total)) is None:
        return ""
    spreads = np.full(len(found.values), np.nan) if found.spreads is None else found.spreads
    columns = {
        "Principal": [f"K_{n + 1}" for n in range(len(found.values))],
        "value ± total": [with_spread(*pair) for pair in zip(found.values, spreads, strict=True)],
        "axis": [f"({', '.join(f'{x:z6.3f}' for x in axis)})" for axis in found.axes],
    }
    margin = np.nansum(spreads[[0, -1]]) + 1e-7 * found.values[0]
    isotropic = found.values[0] - found.values[-1] <= margin
    note = "\nThese values agree within their uncertainty, so the axes say little."
    return _table(columns) + (note if isotropic else "")


def _voigt(result: Result) -> str:
    tensor = shown(result.tensor, result.tensor)
    order = ["xx", "yy", "xy"] if len(tensor) == 3 else ["xx", "yy", "zz", "yz", "xz", "xy"]
    plane = f", plane {result.case['medium'].get('plane') or 'strain'}" * (len(tensor) == 3)
    columns = {name: [number(x, 5) for x in row] for name, row in zip(order, tensor.T, strict=True)}
    return _table({f"Stiffness (Voigt{plane})": order, **columns})


def _engineering(result: Result) -> list[str]:
    assert result.engineering is not None
    found, blocks = result.engineering, []
    for key, title, letter in (
        ("young", "Young's modulus", "E"),
        ("shear", "Shear modulus", "G"),
        ("poisson", "Poisson's ratio", "nu"),
    ):
        blocks.append((title, [f"{letter}_{x} = {number(y, 4)}" for x, y in found[key].items()]))
    nearest = found["isotropic"]
    moduli = [
        f"{name} = {number(nearest[name], 4)}" for name in ("young", "poisson", "bulk", "shear")
    ]
    blocks.append(
        (
            "Nearest isotropic",
            [*moduli, f"distance = {number(100 * (nearest['distance'] or 0), 2)}%"],
        )
    )
    rows = max(len(cells) for _, cells in blocks)
    tables = [_table({title: cells + [""] * (rows - len(cells)) for title, cells in blocks})]
    if (alpha := result.expansion) is not None:
        alpha = np.where(abs(alpha) < 1e-9 * np.nan_to_num(abs(alpha)).max(), 0, alpha)
        axes = list("xyz"[: len(alpha)])
        columns = {name: [number(x, 5) for x in row] for name, row in zip(axes, alpha, strict=True)}
        tables.append(_table({"Thermal expansion": axes, **columns}))
    if len(result.tensor) == 3 and result.case["medium"].get("plane") != "stress":
        tables.append(
            _prose(["In plane strain the values along the axes are those with no strain along z."])
        )
    return tables


def _bounds(bounds: Bounds, case: dict[str, Any]) -> str:
    if not (intervals := named_bounds(bounds, case)):
        return ""
    size = len(next(iter(intervals.values())).lower)
    columns = {"Bounds": list(entries(size, case))[:size]}
    for name, interval in intervals.items():
        ends = zip(np.diag(interval.lower), np.diag(interval.upper), strict=True)
        columns[name] = [f"{number(low, 5)} to {number(high, 5)}" for low, high in ends]
    return _table(columns)


def _pores(result: Result) -> str:
    if (pores := result.pores) is None:
        return ""
    columns = {
        "Solid path" if is_solid(result.case) else "Conducting path": [
            f"along {axis}" for axis in "xyz"[: len(pores["spans"])]
        ],
        "spans": ["yes" if spans else "no" for spans in pores["spans"]],
    }
    if pores["tortuosity"] is not None:
        columns["tortuosity factor"] = [number(factor, 5) for factor in pores["tortuosity"]]
    if pores["fraction"] is not None:
        columns["fraction"] = [number(pores["fraction"], 5)] * len(pores["spans"])
    return _table(columns)


def _facts(result: Result) -> list[str]:
    facts = [f"Method: {method_name(result.method, result.case)}. {result.reason}"]
    if (ensemble := result.ensemble) is not None:
        reused = f", {ensemble['reused']} of them from an earlier run" if ensemble["reused"] else ""
        variates = ", with control variates" if ensemble["control_variates"] else ""
        facts.append(f"Realizations: {len(ensemble['draws'])}{reused}{variates}.")
    if (accuracy := result.accuracy) is not None:
        limit = f", limited by {accuracy['limited_by']}" if accuracy["limited_by"] else ""
        wanted, reached = (number(100 * (accuracy[x] or 0), 2) for x in ("wanted", "reached"))
        facts.append(f"Accuracy: {wanted}% wanted, {reached}% reached{limit}.")
    if not result.converged:
        facts.append("NOT CONVERGED: these numbers are where the computation stopped.")
    return facts


def _conductivity(k: float | list[Any] | dict[str, Any] | None) -> str:
    if isinstance(k, dict):
        return ", ".join(f"{name}={_conductivity(x)}" for name, x in k.items())
    return f"[{', '.join(map(_conductivity, k))}]" if isinstance(k, list) else number(k)


def _spanned(spans: Sequence[bool] | None) -> str:
    if spans is None:
        return "-"
    return " ".join(axis for axis, yes in zip("xyz", spans, strict=False) if yes) or "none"


def _table(columns: dict[str, list[str]]) -> str:
    """Never narrowed to fit the terminal, which would cut numbers."""
    table = Table(*columns, box=None, pad_edge=False, padding=(0, 3, 0, 0))
    for row in zip(*columns.values(), strict=True):
        table.add_row(*row)
    text = io.StringIO()
    Console(file=text, width=10_000, force_terminal=False, markup=False, emoji=False).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _prose(sentences: Iterable[str]) -> str:
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 40), 100)
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, sentences))


def _join(*blocks: str) -> str:
    return "\n\n".join(filter(None, blocks))
