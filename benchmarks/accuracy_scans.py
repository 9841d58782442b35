"""The default on what users bring: one random sample, an uneven one, or a block of a real scan."""

from itertools import product
from pathlib import Path

import numpy as np
from pictures import limit
from report import row, table
from tifffile import imread
from uneven_samples import blobs, uneven_samples

from arlequin_dolfinx import Result, homogenize

VOLUMES = ("electrode.tiff", "three_phase_3d.tiff", "two_phase_100x100x100_uint8.raw")


def says_uneven(result: Result) -> bool:
    return any("not statistically homogeneous" in warning for warning in result.warnings)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def random(seed: int, count: int = 100) -> None:
    columns = "Filtered", "Rms error", "Over mixed's", "Covered", "Median bar over it", "Warned"
    table(f"{count} single pictures of blobs, each axis", "Medium", "Run", *columns, words=(0, 1))
    for side, size, k in ((96, 2.0, 9), (128, 1.5, 9), (128, 1.5, 2), (128, 1.5, 50)):
        rng = np.random.default_rng([seed, side, k])
        pictures = [blobs(rng, (side, side), size) for _ in range(count)]
        runs = {"mixed": {"method": "mixed"}, "auto": {}, "fraction": {"known_fractions": {1: 0.5}}}
        for name, options in runs.items():
            results = [homogenize(x, phases={0: 1, 1: k}, **options) for x in pictures]
            errors = np.array([x.tensor.diagonal() for x in results]) / np.sqrt(k) - 1
            bars = np.array([x.uncertainty.total.diagonal() for x in results]) / np.sqrt(k)
            if name == "mixed":
                mixed = rms(errors)
            row(
                f"{side}², size {size}, 1 and {k}",
                name,
                str(sum(x.case["classical"]["filter"] for x in results)),
                f"{rms(errors):.1%}",
                f"{rms(errors) / mixed:.2f}",
                f"{np.mean(abs(errors) <= bars):.0%}",
                f"{np.median(bars) / rms(errors):.2f}",
                str(sum(map(says_uneven, results))),
            )


def uneven(seed: int) -> None:
    table("Samples that are not homogeneous", "Sample", "Off `mixed` by", "Holds it", "Says so")
    for name, labels, phases in uneven_samples(seed):
        result = homogenize(labels, phases=phases, exact_voxels=True)
        mixed = homogenize(labels, phases=phases, method="mixed").tensor.diagonal()
        k, lower, upper = (x.diagonal() for x in (result.tensor, *vars(result.interval).values()))
        holds = ((lower <= mixed * (1 + 1e-5)) & (mixed <= upper * (1 + 1e-5))).all()
        off = abs(k[mixed > 0] / mixed[mixed > 0] - 1).max()
        row(name, f"{off:.1%}", *("yes" if x else "NO" for x in (holds, says_uneven(result))))


def smooth(seed: int) -> None:
    columns = "Least rise", "Greatest rise", "1e-9 against 0"
    table("2% more of one k, at contrasts from 1e-9 to 1e9", "Picture", *columns)
    rng, steps = np.random.default_rng(seed), np.array([2, 9.9, 30, 99, 140, 199, 290, 395, 9950])
    values = np.r_[steps, 1 / (1.02 * steps), 0.99e8, 0.99e-8, 1e9]
    for shape, size in (((80, 80), 3.0), ((128, 128), 1.5), ((150, 130), 1.0), ((40,) * 3, 0.7)):
        # Phase 0 gets the greater part, so that it spans the sample.
        labels = blobs(rng, shape, size) & (blobs(rng, shape, size) | blobs(rng, shape, size))
        found = {
            k: homogenize(labels, phases={0: 1, 1: k}).tensor
            for k in (*values, *(1.02 * values), 1e-9, 0)
        }
        rises = np.array([found[1.02 * k].diagonal() / found[k].diagonal() - 1 for k in values])
        jump = abs(found[1e-9] - found[0]).max() / found[0].max()
        row(" × ".join(map(str, shape)), f"{rises.min():.2%}", f"{rises.max():.2%}", f"{jump:.2%}")


def _volume(images: Path, name: str) -> np.ndarray:
    """With the labels 0, 1, …"""
    path = images / name
    values = np.fromfile(path, "u1").reshape(3 * [100]) if path.suffix == ".raw" else imread(path)
    return np.searchsorted(np.unique(values), values).astype("u1")


def mesh(seed: int, images: Path) -> None:
    columns = "Primal", "Dual", "Their mean", "`apparent`", "Its bar"
    table(
        "Mesh error on blocks of real volumes: the worst axis",
        "Block",
        "Phases",
        *columns,
        words=(0, 1),
    )
    rng = np.random.default_rng(seed)
    phases = {
        VOLUMES[0]: [(1, 10, 100), (1, 0, 0), (5, 1, 1)],
        VOLUMES[1]: [(1, 10, 100), (0, 1, 1)],
        VOLUMES[2]: [(1, 30), (1, 0.1)],
    }
    for name, (side, refine) in product(VOLUMES, ((24, 3), (48, 2))):
        volume = _volume(images, name)
        for values in phases[name]:
            block = volume[tuple(slice(x, x + side) for x in rng.integers(0, 100 - side, 3))]
            table_ = dict(enumerate(map(float, values)))
            auto, plain = (
                homogenize(block, phases=table_, method=x, exact_voxels=True)
                for x in ("auto", "mixed")
            )
            exact = limit(block, table_, "mixed", refine)
            conducts = exact > 0
            tensors = plain.primal, plain.dual, plain.tensor, auto.apparent.tensor
            cells = [x.diagonal() for x in tensors]
            errors = [x[conducts] / exact[conducts] - 1 for x in cells]
            worst = abs(errors[-1]).argmax()
            bar = (auto.apparent.uncertainty.diagonal()[conducts] / exact[conducts])[worst]
            title = f"{side}³ of {name[:14]}", ", ".join(map(str, values))
            row(*title, *(f"{x[worst]:+.2%}" for x in errors), f"{bar:.2%}")


def whole(images: Path) -> None:
    volume, phases = _volume(images, VOLUMES[0]), {0: 1, 1: 10, 2: 30}
    exact = homogenize(volume, phases=phases)
    k, bar = exact.tensor.diagonal(), exact.uncertainty.total.diagonal()
    columns = "Their mean, over the whole's", "Deviation", "Median bar", "Hold the whole's"
    table(f"Eight blocks of 104³. The whole has {k.round(3)} ± {bar.round(3)}", "Corners", *columns)
    for corners in ((0, 152), (12, 140), (24, 128)):
        results = [
            homogenize(volume[*(slice(x, x + 104) for x in at)], phases=phases)
            for at in product(corners, repeat=3)
        ]
        own = np.array([x.tensor.diagonal() for x in results]) / k
        bars = np.array([x.uncertainty.total.diagonal() for x in results]) / k
        row(
            f"{corners[0]} and {corners[1]}",
            ", ".join(f"{x:+.1%}" for x in own.mean(axis=0) - 1),
            f"{rms(own.std(axis=0, ddof=1)):.1%}",
            f"{np.median(bars):.1%}",
            f"{np.sum(abs(own - 1) <= bars)} of {own.size}",
        )


def blocks(seed: int, images: Path) -> None:
    columns = "Deviation of K", "Median size", "In deviations", "Hold the mean", "Median mesh"
    table("Separate blocks of the electrode", "Blocks", *columns)
    volume, rng = _volume(images, VOLUMES[0]), np.random.default_rng(seed)
    for side, count, values in ((64, 24, (1, 0, 0)), (128, 8, (1, 0, 0)), (128, 8, (1, 10, 100))):
        corners = rng.permutation(list(product(range(0, 256, side), repeat=3)))[:count]
        results = [
            homogenize(
                volume[tuple(slice(x, x + side) for x in at)], phases=dict(enumerate(values))
            )
            for at in corners
        ]
        k, size, total, mesh_part = (
            np.array([x.diagonal() for x in parts])
            for parts in zip(
                *(
                    (x.tensor, x.uncertainty.size, x.uncertainty.total, x.uncertainty.mesh)
                    for x in results
                ),
                strict=True,
            )
        )
        deviation, mean = rms(k.std(axis=0, ddof=1)), k.mean(axis=0)
        row(
            f"{count} of {side}³, phases {', '.join(map(str, values))}",
            f"{deviation / mean.mean():.1%}",
            f"{np.median(size) / mean.mean():.1%}",
            f"{np.median(size) / deviation:.2f}",
            f"{np.mean(abs(k - mean) <= total):.0%}",
            f"{np.median(mesh_part) / mean.mean():.1%}",
        )
