"""Whether the side that `size` names is right, and whether a tortuosity's error bar holds."""

from pathlib import Path

import numpy as np
from accuracy_scans import rms
from report import row, table
from tifffile import imread
from uneven_samples import blobs

from arlequin_dolfinx import homogenize, size_study, tortuosity


def sizes(seed: int, count: int = 30) -> None:
    columns = "Side for 5%", "Median `size` there", "Rms error", "Within 5%"
    table(f"One picture of 512², then {count} fresh ones", "Blobs", *columns)
    for size, k in ((1.0, 4), (1.5, 9), (2.0, 3)):
        rng, phases = np.random.default_rng([seed, k]), {0: 1, 1: k}
        side = size_study(blobs(rng, (512, 512), size), phases=phases).needed["5%"]
        fresh = [homogenize(blobs(rng, (side, side), size), phases=phases) for _ in range(count)]
        errors = np.array([x.tensor.diagonal() for x in fresh]) / np.sqrt(k) - 1
        bars = [x.uncertainty.size.diagonal() / x.tensor.diagonal() for x in fresh]
        shares = (np.median(bars), rms(errors), np.mean(abs(errors) <= 0.05))
        row(f"size {size}, 1 and {k}", str(side), *(f"{x:.1%}" for x in shares))


def tortuosities(seed: int, images: Path, count: int = 16) -> None:
    volume = imread(images / "electrode.tiff").reshape(4, 64, 4, 64, 4, 64)
    blocks = np.random.default_rng(seed).permutation(
        volume.transpose(0, 2, 4, 1, 3, 5).reshape(-1, 64, 64, 64)
    )
    found = [tortuosity(block, 0) for block in blocks[:count]]
    values, bars = (np.array([x[key] for x in found]) for key in ("tortuosity", "uncertainty"))
    errors = values - values.mean(axis=0)
    table("The tortuosity of the electrode", "Blocks", "Deviation", "Median bar", "Within it")
    shares = (rms(errors / values), np.median(bars / values), np.mean(abs(errors) <= bars))
    row(f"{count} of 64³", *(f"{x:.1%}" for x in shares))
