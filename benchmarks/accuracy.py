"""The error of each method on pictures with a known tensor, and the coverage of `auto`.

    python benchmarks/accuracy.py [--seed N] [--auto-only] [--each]

An error is the largest |K_ij − exact_ij| / √(exact_ii exact_jj). A picture is covered if every
entry is within its total uncertainty of the exact one.
"""

import argparse
from collections.abc import Callable

import numpy as np
from pictures import Picture, pictures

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


GROUPS: dict[str, Callable[[Picture], bool]] = {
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
        result = homogenize(picture.labels, phases=picture.phases, settings=settings)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--auto-only", action="store_true")
    parser.add_argument("--each", action="store_true", help="print a line for each picture")
    arguments = parser.parse_args()
    methods = ["auto"] if arguments.auto_only else list(METHODS)
    rows, covered, widths = [], [], []
    for picture in pictures(arguments.seed):
        results = [solve(picture, METHODS[name]) for name in methods]
        errors = [relative(r.tensor - picture.exact, picture) if r else np.nan for r in results]
        rows.append((picture, errors))
        auto = results[0]
        miss = np.maximum(abs(auto.tensor - picture.exact) - auto.uncertainty.total, 0)
        covered.append(relative(miss, picture) < 1e-5)
        width = relative(auto.uncertainty.total, picture)
        widths += [] if picture.corners else [width]
        if arguments.each:
            print(
                f"{picture.family:13}{picture.phases[1]:8g}{picture.periods:5.1f} {auto.method:9}"
                f"±{percent(width):7}{'' if covered[-1] else 'missed':7}",
                *(f"{percent(error):8}" for error in errors if not np.isnan(error)),
                flush=True,
            )

    print("Error in percent: median / largest (pictures refused or not converged)\n")
    print("| Pictures | n |", " | ".join(methods), "|")
    print("| --- |", "---: |" * (len(methods) + 1))
    for name, belongs in GROUPS.items():
        errors = np.array([errors for picture, errors in rows if belongs(picture)])
        print(f"| {name} | {len(errors)} |", " | ".join(map(entry, errors.T.tolist())), "|")
    print(f"\nauto covers {sum(covered)} of {len(covered)} pictures.")
    print(f"Its median uncertainty, where phases do not meet at corners: {np.median(widths):.2%}.")


if __name__ == "__main__":
    main()
