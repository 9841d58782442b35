"""From a grey scan to an answer: blurred and noisy pictures of labels whose answer is known."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from accuracy_scans import VOLUMES, _volume
from report import row, table
from scipy.ndimage import gaussian_filter
from uneven_samples import blobs

from arlequin_dolfinx import InputError, homogenize, tortuosity


def scanned(
    greys: np.ndarray, blur: float, noise: float, rng: np.random.Generator, grain: float = 0
) -> np.ndarray:
    """In 8 bits. `noise` is its deviation in grey levels, and `grain` the width of its blur."""
    specks = gaussian_filter(rng.normal(size=greys.shape), grain)
    found = gaussian_filter(greys.astype(float), blur) + noise * specks / specks.std()
    return found.round().clip(0, 255).astype("u1")


def grey(seed: int, images: Path) -> None:
    three_phases(seed, images)
    remedies(seed)
    coverage(seed, images)


def _block(volume: np.ndarray, side: int, rng: np.random.Generator) -> np.ndarray:
    return volume[tuple(slice(x, x + side) for x in rng.integers(0, len(volume) - side, 3))]


def three_phases(seed: int, images: Path) -> None:
    columns = "Greys", "Blur", "Noise", "Porosity", "Off by", "τ off by", "Its bar", "Cut at 80"
    table("64³ of three phases, by `--denoise auto --threshold otsu:3`", "Volume", *columns)
    rng, usual = np.random.default_rng(seed), (40, 120, 200)
    for name, orders in ((VOLUMES[0], (usual, (40, 200, 120))), (VOLUMES[1], (usual,))):
        labels = _block(_volume(images, name), 64, rng)
        clean = tortuosity(labels, 0)
        for levels, (blur, noise) in product(orders, ((0.7, 8), (0.7, 16), (1, 8), (1, 16))):
            scan = scanned(np.array(levels)[labels], blur, noise, rng)
            found = tortuosity(scan, 0, threshold="otsu:3", denoise="auto")
            errors = found.tortuosity / clean.tortuosity - 1
            worst = abs(errors).argmax()
            row(
                name[:14],
                ", ".join(map(str, levels)),
                f"{blur:g}",
                f"{noise:g}",
                f"{clean.porosity:.3f}",
                f"{found.porosity - clean.porosity:+.3f}",
                f"{errors[worst]:+.1%}",
                f"{found.uncertainty[worst] / clean.tortuosity[worst]:.1%}",
                f"{np.mean(scan < 80) - clean.porosity:+.3f}",
            )


def remedies(seed: int) -> None:
    columns = "Options", "Off by", "`segmentation`", "Names"
    table("What users do with a scan of two phases", "Scan", *columns, words=(0, 1, 4))
    rng, phases = np.random.default_rng(seed), {0: 0.1, 1: 8}
    # Discs on 40% of the area. Each pixel has the share of it that they cover.
    x = (np.arange(32 * 8) + 0.5) / (32 * 8) - 0.5
    cell = (np.hypot(*np.meshgrid(x, x)) < np.sqrt(0.4 / np.pi)).reshape(32, 8, 32, 8).mean((1, 3))
    beta, f = 7.9 / 8.1, 0.4
    exact = 0.1 * (1 + 2 * beta * f / (1 - beta * f - 0.305827 * beta**2 * f**4))  # Rayleigh's
    runs = {
        "`--grey-map`": {"grey_map": "40:0.1,200:8"},
        "`--threshold otsu`": {"threshold": "otsu", "phases": phases},
        "and `--denoise auto`": {"threshold": "otsu", "denoise": "auto", "phases": phases},
    }

    def names(warnings: list[str]) -> str:
        flags = (x for x in ("--threshold", "with --denoise") if x in " ".join(warnings))
        return ", ".join(f"`{x.split()[-1]}`" for x in flags) or "-"

    for noise in (0, 8, 40):
        scan = scanned(40 + 160 * np.tile(cell, (4, 4)), 1, noise, rng)
        for name, options in runs.items():
            found = homogenize(scan, periodic=True, **options)
            error, bar = (
                found.tensor[0, 0] / exact - 1,
                found.uncertainty.segmentation[0, 0] / exact,
            )
            row(f"Discs, noise {noise}", name, f"{error:+.1%}", f"{bar:.1%}", names(found.warnings))
    labels = blobs(rng, (48,) * 3, 2.5).astype(int)
    clean, scan = tortuosity(labels, 0), scanned(40 + 160 * labels, 0.7, 40, rng)
    for name, denoise in (("`--threshold otsu`", None), ("and `--denoise auto`", "auto")):
        found = tortuosity(scan, 0, threshold="otsu", denoise=denoise)
        error = (found.tortuosity / clean.tortuosity).mean() - 1
        bar = (found.result.uncertainty.segmentation.diagonal() / found.diffusivity).mean()
        row("τ of blobs, noise 40", name, f"{error:+.1%}", f"{bar:.1%} of D", names(found.warnings))
    try:
        row("τ of blobs, noise 40", "none", f"ε = {tortuosity(scan, 0).porosity:.3f}", "-", "-")
    except InputError as error:
        row("τ of blobs, noise 40", "none", "refused", "-", names([str(error)]))


def _media(rng: np.random.Generator, images: Path) -> Iterator[tuple[str, np.ndarray]]:
    for size in (2.0, 4.0):
        yield "Blobs, 2D", blobs(rng, (128, 128), size).astype(int)
        yield "Blobs, 3D", blobs(rng, (36,) * 3, 0.75 * size).astype(int)
        first, second = (blobs(rng, (128, 128), 1.5 * size) for _ in range(2))
        yield "Three phases, 2D", first * (1 + second)
        places = np.indices((128, 128))[..., None] - rng.uniform(0, 128, (2, 1, 1, int(160 / size)))
        yield "Overlapping discs", (np.hypot(*places).min(axis=-1) < 2 + size).astype(int)
    for name in VOLUMES:
        for _ in range(2):
            yield name[:14], _block(_volume(images, name), 36, rng)


def coverage(seed: int, images: Path) -> None:
    """The same piece is compared, by one method, so that only the segmentation differs."""
    columns = "Entries", "Median error", "Worst", "Median `segmentation`", "Holds the clean value"
    table("Scans against their clean labels: blur 0.5 to 1.5, noise to 25%", "Medium", *columns)
    rng, found = np.random.default_rng(seed), {}
    for name, labels in _media(rng, images):
        classes = labels.max() + 1
        for k in ((1, 10, 100), (1, 0.1, 0.01) if labels.ndim == 2 else (1, 0, 0)):
            options = {"phases": dict(enumerate(k[:classes])), "method": "mixed"}
            clean, step = homogenize(labels, **options).tensor.diagonal(), 160 / (classes - 1)
            for grain in (0, 0.6):
                blur, noise = rng.uniform(0.5, 1.5), rng.uniform(0, 0.25) * step
                scan = scanned(40 + step * labels, blur, noise, rng, grain)
                result = homogenize(scan, threshold=f"otsu:{classes}", denoise="auto", **options)
                pair = result.tensor.diagonal() - clean, result.uncertainty.segmentation.diagonal()
                found.setdefault(name, []).append(
                    abs(np.array(pair))[:, clean > 0] / clean[clean > 0]
                )
    found["All"] = [x for own in found.values() for x in own]
    for name, pairs in found.items():
        errors, bars = np.hstack(pairs)
        shares = f"{np.median(errors):.1%}", f"{errors.max():.1%}", f"{np.median(bars):.1%}"
        row(name, str(len(errors)), *shares, f"{np.mean(errors <= bars):.0%}")
