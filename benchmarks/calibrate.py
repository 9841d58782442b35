"""Refit the fitted constants of the default, and check them on media of other kinds.

    python benchmarks/calibrate.py [--seed N] [NAME ...]

Each constant is fitted as the least value at which a wanted share of its trials hold. The table
gives that value beside the one in `study/constants.py`, and the share that hold with the latter,
on the media of the fit and on others. The status is 1 if the file's value is a tenth below the
fit or twice above it, or if the other media fall more than 10 points short of the wanted share.
"""

import argparse
import sys
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from calibrate_media import FITS
from calibrate_trials import Trial
from report import row, table

from arlequin_dolfinx.study import constants

FACTORS = np.geomspace(1 / 8, 8, 86)  # on the value in the file, 5% apart


def value_of(name: str) -> float:
    """A name such as EXTRAPOLATION_ERROR.1 is one entry of a dict."""
    name, _, key = name.partition(".")
    return getattr(constants, name)[int(key)] if key else getattr(constants, name)


@contextmanager
def changed(name: str, value: float) -> Iterator[None]:
    name, _, key = name.partition(".")
    before = getattr(constants, name)
    setattr(constants, name, before | {int(key): value} if key else value)
    yield
    setattr(constants, name, before)


def share(trials: list[Trial]) -> float:
    return float(np.mean(np.concatenate([np.ravel(holds()) for holds in trials])))


def fitted(name: str, trials: list[Trial], wanted: float) -> float:
    def is_enough(value: float) -> bool:
        with changed(name, value):
            return share(trials) >= wanted

    values = FACTORS * value_of(name)
    return values[min(bisect_left(values, True, key=is_enough), len(values) - 1)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(FITS)}; all by default")
    parser.add_argument("--seed", type=int, default=0)
    given, status = parser.parse_args(), 0
    if unknown := set(given.names) - set(FITS):
        parser.error(f"there is no fitted constant {unknown.pop()}")
    columns = "Fitted on", "Fit", "In the file", "Hold there", "Other media", "Hold on those"
    table("The fitted constants", "Constant", *columns, words=(0, 1, 5))
    for name in given.names or FITS:
        wanted, own, others = FITS[name](np.random.default_rng(given.seed))
        trials = [x for kind in own.values() for x in kind]
        value, checks = fitted(name, trials, wanted), [share(x) for x in others.values()]
        numbers = f"{value:.3g}", f"{value_of(name):g}", f"{share(trials):.0%}"
        row(
            name, "; ".join(own), *numbers, "; ".join(others), "; ".join(f"{x:.0%}" for x in checks)
        )
        is_near = 0.9 < value_of(name) / value < 2
        status |= not is_near or np.mean(checks) < wanted - 0.1
    return int(status)


if __name__ == "__main__":
    sys.exit(main())
