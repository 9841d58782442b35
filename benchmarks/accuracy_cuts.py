"""The error of each method on cuts of media with a known tensor, and the coverage of `auto`.

An error is the largest |K_ij − exact_ij| / √(exact_ii exact_jj). A sample is covered if every
entry is within its total uncertainty of the exact one.
"""

from collections.abc import Callable

import numpy as np
from pictures import Picture, pictures, volumes
from report import row, table

from arlequin_dolfinx import InputError, Result, SolveError, homogenize

METHODS = {
    "auto": {},
    "h1": {"method": "arlequin"},
    "weighted": {"method": "arlequin", "coupling.operator": "weighted"},
    "interface": {"method": "interface"},
    "periodic": {"method": "periodic"},
    "filtered": {"method": "periodic", "classical.filter": True},
    "dirichlet": {"method": "dirichlet"},
    "neumann": {"method": "neumann"},
    "mixed": {"method": "mixed"},
}


def contrast(picture: Picture) -> float:
    k = picture.phases.values()
    return max(k) / min(k) if min(k) else np.inf


def is_plain(picture: Picture) -> bool:
    return picture.periods >= 15 and not picture.corners


ROWS: dict[str, Callable[[Picture], bool]] = {
    "contrast up to 10": lambda p: is_plain(p) and contrast(p) <= 10,
    "contrast 50 to 100": lambda p: is_plain(p) and 10 < contrast(p) <= 100,
    "contrast 1e3 to 1e6": lambda p: is_plain(p) and 100 < contrast(p) < np.inf,
    "pores": lambda p: is_plain(p) and contrast(p) == np.inf,
    "checkerboards": lambda p: p.corners and p.family != "random",
    "one random sample": lambda p: p.family == "random",
    "4 to 8 periods": lambda p: p.periods < 15 and not p.corners,
    "all": lambda p: True,
}


def relative(difference: np.ndarray, picture: Picture) -> float:
    """An axis that does not conduct is measured against the one that does."""
    k = picture.exact.diagonal()
    roots = np.sqrt(np.where(k > 0, k, k.max()))
    return np.nanmax(abs(difference) / np.outer(roots, roots))


def solve(picture: Picture, settings: dict[str, object]) -> Result | None:
    try:
        result = homogenize(
            picture.labels, phases=picture.phases, exact_voxels=True, settings=settings
        )
    except (InputError, SolveError):
        return None
    return result if result.converged else None


def percent(value: float) -> str:
    return f"{100 * value:.2g}" if value < 0.995 else ">100"


def entry(errors: list[float]) -> str:
    found = [error for error in errors if not np.isnan(error)]
    if not found:
        return "none"
    missing = f" ({len(errors) - len(found)})" if len(found) < len(errors) else ""
    return f"{percent(np.median(found))} / {percent(max(found))}{missing}"


def judged(picture: Picture, auto: Result, *, each: bool) -> tuple[bool, float]:
    """Whether the default covers the exact tensor, and its relative half-width."""
    miss = np.maximum(abs(auto.tensor - picture.exact) - auto.uncertainty.total, 0)
    covered, width = relative(miss, picture) < 1e-5, relative(auto.uncertainty.total, picture)
    if each:
        print(
            f"{picture.family:13}{picture.phases[1]:8g}{picture.periods:5.1f} {auto.method:9} "
            f"{percent(relative(auto.tensor - picture.exact, picture)):8}±{percent(width):7}",
            "" if covered else "missed",
            flush=True,
        )
    return covered, width


def cuts(seed: int, *, auto_only: bool, each: bool) -> None:
    methods = ["auto"] if auto_only else list(METHODS)
    rows, verdicts = [], []
    for picture in pictures(seed):
        results = [solve(picture, METHODS[name]) for name in methods]
        errors = [relative(r.tensor - picture.exact, picture) if r else np.nan for r in results]
        rows.append((picture, errors))
        verdicts.append((*judged(picture, results[0], each=each), picture.corners))
    table(
        "Error in percent: median / largest (refused or not converged)", "Pictures", "n", *methods
    )
    for name, belongs in ROWS.items():
        errors = np.array([errors for picture, errors in rows if belongs(picture)])
        row(name, str(len(errors)), *map(entry, errors.T.tolist()))
    width = np.median([width for _, width, corners in verdicts if not corners])
    print(f"\nauto covers {sum(x[0] for x in verdicts)} of {len(verdicts)} pictures.")
    print(f"Its median uncertainty, where phases do not meet at corners: {width:.2%}.")


def cuts_3d(seed: int, *, each: bool) -> None:
    errors, verdicts = [], []
    for volume in volumes(seed):
        results = [solve(volume, METHODS[name]) for name in ("auto", "mixed")]
        errors.append([relative(x.tensor - volume.exact, volume) for x in results])
        verdicts.append(judged(volume, results[0], each=each))
    covered, widths = zip(*verdicts, strict=True)
    table("Cuts in 3D: error in percent", "n", "auto", "mixed", "Covered", "Median total", words=())
    cells = map(entry, np.transpose(errors).tolist())
    row(str(len(errors)), *cells, str(sum(covered)), percent(np.median(widths)))
