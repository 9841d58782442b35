"""The cells of the speed benchmark's tables."""

import math

import numpy as np
from speed_commands import Run


def figure(value: float, form: str = ".2f") -> str:
    return "failed" if math.isnan(value) else format(value, form)


def cost(run: Run) -> tuple[str, str]:
    """Seconds and gigabytes."""
    return figure(run.seconds), figure(run.peak / 1e9)


def diagonals_differ(run: Run, other: Run) -> str:
    """The largest relative difference, along the axes that both have computed."""
    pairs = zip(run.diagonal, other.diagonal, strict=False)
    return figure(np.max([abs(a / b - 1) for a, b in pairs]), ".3%")


def tensors_differ(run: Run, other: Run) -> str:
    """The largest |ΔK_ij| / √(K_ii K_jj), over the tensor and those of its sides that both have."""
    if not (run.result and other.result):
        return figure(math.nan)
    gaps = []
    for key in ("tensor", "primal", "dual"):
        if run.result.get(key) is not None and other.result.get(key) is not None:
            a, b = (np.array(x.result[key], float) for x in (run, other))
            scale = np.sqrt(np.outer(b.diagonal(), b.diagonal()))
            gaps.append(np.nanmax(abs(a - b) / np.where(scale > 0, scale, 1)))
    return figure(max(gaps), ".1e")
