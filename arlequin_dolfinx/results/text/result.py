"""What `homogenize` prints."""

import numpy as np

from ...base.arrays import Floats
from ..layout import Block, Table
from ..numbers import number, percent, rounded, with_spread
from ..result import Result
from ..tensors import interval_of, method_name, shown
from ..views import view_of
from .advice import advice
from .columns import columns_of, path_of
from .parts import bounds_table, diagonal


def headline(result: Result) -> str:
    values = ", ".join(f"{name} = {cell}" for name, cell in diagonal(result).items())
    notes = [f"{len(result.warnings)} warning(s)"] * bool(result.warnings)
    notes += ["NOT CONVERGED"] * (not result.converged)
    return "; ".join([values, f"by {method_name(result.method, result.case)}", *notes])


def rows(result: Result) -> list[dict[str, object]]:
    return [{"path": path_of(result.case), **columns_of(result)}]


def blocks(result: Result) -> list[Block]:
    tensor, uncertainty = result.tensor, result.uncertainty
    value, total = shown(tensor, tensor), shown(uncertainty.total, tensor)
    view = view_of(result.case)
    every = view.entries(len(tensor))
    known = {name: at for name, at in every.items() if np.isfinite(value[at])}

    def cells(matrix: Floats | None, more: int) -> list[str]:
        return [rounded(shown(matrix, tensor)[at], total[at], more) for at in known.values()]

    answer = {
        "Effective tensor": list(known),
        "value ± total": [with_spread(value[at], total[at]) for at in known.values()],
        "relative": [
            percent(total[i, j], value[i, j]) if i == j else "" for i, j in known.values()
        ],
    }
    answer |= {
        name: cells(result[name], 1) for name in ("primal", "dual") if result[name] is not None
    }
    parts = {"Uncertainty (95%)": list(known)}
    for name in (x for x in ("mesh", "size", "sampling") if uncertainty[x] is not None):
        parts[name] = [number(shown(uncertainty[name], tensor)[at], 2) for at in known.values()]
    ends = zip(*(cells(x, 0) for x in interval_of(result)), strict=True)
    parts["interval"] = [f"{low} to {high}" for low, high in ends]
    unknown = [name for name in every if name not in known]
    return [
        *view.opening_tables(result),
        answer,
        [f"This method does not identify {', '.join(unknown)}."] if unknown else [],
        parts if uncertainty.total is not None else {},
        *view.derived_tables(result),
        bounds_table(result.bounds, result.case),
        _pores(result),
        [*facts(result), *advice(result)],
    ]


def facts(result: Result) -> list[str]:
    found = [f"Method: {method_name(result.method, result.case)}. {result.reason}"]
    if (ensemble := result.ensemble) is not None:
        reused = f", {ensemble['reused']} of them from an earlier run" if ensemble["reused"] else ""
        variates = ", with control variates" if ensemble["control_variates"] else ""
        found.append(f"Realizations: {len(ensemble['draws'])}{reused}{variates}.")
    if (accuracy := result.accuracy) is not None:
        limit = f", limited by {accuracy['limited_by']}" if accuracy["limited_by"] else ""
        wanted, reached = (number(100 * (accuracy[x] or 0), 2) for x in ("wanted", "reached"))
        found.append(f"Accuracy: {wanted}% wanted, {reached}% reached{limit}.")
    if not result.converged:
        found.append("NOT CONVERGED: these numbers are where the computation stopped.")
    return found


def _pores(result: Result) -> Table:
    if (pores := result.pores) is None:
        return {}
    table = {
        view_of(result.case).path_title: [f"along {axis}" for axis in "xyz"[: len(pores["spans"])]],
        "spans": ["yes" if spans else "no" for spans in pores["spans"]],
    }
    if pores["tortuosity"] is not None:
        k, total = (
            shown(x, result.tensor).diagonal() for x in (result.tensor, result.uncertainty.total)
        )
        table["tortuosity factor"] = [
            rounded(factor, factor and factor * spread / own)
            for factor, spread, own in zip(pores["tortuosity"], total, k, strict=True)
        ]
    if pores["fraction"] is not None:
        table["fraction"] = [number(pores["fraction"], 4)] * len(pores["spans"])
    return table
