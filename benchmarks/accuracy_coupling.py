"""Why the coupling of one small random sample is too high, and when it is not.

The multipliers force the local means of u to follow the coarse model. In a random medium those
means fluctuate by themselves, and suppressing that stiffens the sample, as KUBC do. If that is the
cause, the bias must grow as the coarse cells shrink, and fall as the sample grows. It must not
depend on the Krylov tolerance. In an ensemble the constraints bind only the mean over the samples,
so there it must give way to the low bias of a Neumann problem.
"""

from itertools import product
from pathlib import Path

import numpy as np
from report import row, table
from scipy.ndimage import gaussian_filter
from tifffile import imread

from arlequin_dolfinx import homogenize

ELECTRODE = {0: 1, 85: 10, 170: 30}
BLOCK, OFFSETS = 104, (12, 140)  # one block in the middle of each octant of 256³ voxels
BLOBS = {0: 1, 1: 30}

FILTERED = {"method": "mixed", "classical.filter": True}
H1 = {"method": "arlequin", "coupling.operator": "h1"}
WEIGHTED = {"method": "arlequin", "coupling.operator": "weighted"}
HALF_H = {"mesh.coarse_size": 0.5}


def bias(seed: int, images: Path) -> None:
    _electrode(imread(images / "electrode.tiff"))
    _blobs(seed)


def _mean_k(source: object, phases: dict, formulation: str, settings: dict, **options) -> float:
    """The mean of the tensor's diagonal."""
    settings = {**settings, "mesh.scheme": formulation}
    return homogenize(source, phases=phases, settings=settings, **options).tensor.diagonal().mean()


def _fractions(labels: np.ndarray) -> dict[int, float]:
    return {x: float(np.mean(labels == x)) for x in list(ELECTRODE)[1:]}


def _electrode(volume: np.ndarray) -> None:
    """The dual formulation throughout, so that the discretization error is common to all rows."""
    title = f"Eight blocks of {BLOCK}³ of the electrode, against MUBC on the whole"
    table(title, "Method", "Error of their mean")
    whole = _mean_k(volume, ELECTRODE, "dual", {"method": "mixed"})
    blocks = [volume[*(slice(x, x + BLOCK) for x in at)] for at in product(OFFSETS, repeat=3)]

    def report(name: str, values: list[float]) -> None:
        row(name, f"{np.mean(values) / whole - 1:+.1%}")

    runs = {
        "MUBC": {"method": "mixed"},
        "MUBC, filtered": FILTERED,
        "h1": H1,
        "weighted": WEIGHTED,
        "weighted, multiplier tolerance 1e-4": WEIGHTED | {"solver.multiplier_tolerance": 1e-4},
    }
    for name, settings in runs.items():
        report(name, [_mean_k(x, ELECTRODE, "dual", settings) for x in blocks])
    report(
        "weighted, moved to each block's volume fractions",
        [_mean_k(x, ELECTRODE, "dual", WEIGHTED, known_fractions=_fractions(x)) for x in blocks],
    )
    for name in ("h1", "weighted"):
        report(f"{name}, as one ensemble", [_mean_k(blocks, ELECTRODE, "dual", runs[name])])


def _blobs(seed: int, count: int = 8) -> None:
    """Each sample is a period of a random medium, so periodic conditions give its exact tensor.

    It is cut at four places, so that the coupling's weight favours no part of it.
    """
    runs = {
        "KUBC": {"method": "dirichlet"},
        "MUBC, filtered": FILTERED,
        "h1": H1,
        "h1, H / 2": H1 | HALF_H,
        "weighted": WEIGHTED,
        "weighted, H / 2": WEIGHTED | HALF_H,
    }
    title = f"{count} periods of 2D blobs, 1 and 30, against periodic conditions: ± standard error"
    table(title, "Pixels", "Formulation", *runs, "weighted, as one ensemble", words=(0, 1))
    rng = np.random.default_rng(seed)
    for edge, formulation in [*product((48, 96, 192), ["primal"]), (96, "dual")]:
        noise = gaussian_filter(rng.normal(size=(count, edge, edge)), (0, 2, 2), mode="wrap")
        periods = [(x > np.median(x)).astype("u1") for x in noise]
        shifts = list(product((0, edge // 2), repeat=2))
        cuts = [np.roll(x, shift, (0, 1)) for x in periods for shift in shifts]
        exact = np.array([_mean_k(x, BLOBS, formulation, {"method": "periodic"}) for x in periods])
        cells = []
        for settings in runs.values():
            found = np.reshape(
                [_mean_k(x, BLOBS, formulation, settings) for x in cuts], (count, -1)
            )
            errors = found.mean(axis=1) / exact - 1
            cells.append(f"{errors.mean():+.1%} ± {errors.std(ddof=1) / np.sqrt(count):.1%}")
        ensemble = ""
        if formulation == "primal":  # An ensemble does not pool the records of Keller's dual.
            ensemble = f"{_mean_k(cuts, BLOBS, formulation, WEIGHTED) / exact.mean() - 1:+.1%}"
        row(f"{edge}²", formulation, *cells, ensemble)
