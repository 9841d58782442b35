"""Time the command beside TauFactor and FreeFem++, on the same cores, and print the ratios.

    python benchmarks/speed.py --images FOLDER [GROUP ...]

FOLDER holds electrode.tiff and three_phase_2d.tiff; docs/speed.md says where they come from.
TauFactor is installed into .peers/ on first use. FreeFem++ must be on the PATH.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import tifffile

HERE = Path(__file__).resolve().parent
PHASES = ("--phase", "0=1", "--phase", "1=10", "--phase", "2=100")
AS_TAUFACTOR = ("--method", "mixed", "--set", "mesh.scheme=dual")
ENSEMBLE = """preset = "paper"
medium = { kind = "random_checkerboard", values = [1, 9], epsilon = "1/16" }
mesh = { fine_size = "1/128" }
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float  # the peak of the largest process
    diagonal: list[float]


type Row = tuple[str, Run, str, Run]


def timed(words: list[object], cores: int) -> tuple[float, float, str]:
    """Wall time, peak memory and output of a command that is held to this many cores."""
    allowed = sorted(os.sched_getaffinity(0))[-cores:]
    threads = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            list(map(str, words)),
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=os.environ | threads,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            errors.seek(0)
            sys.exit(f"{words} failed:\n{output}{errors.read()}")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9, output


@cache
def ours(*arguments: object, ranks: int = 1) -> Run:
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    launcher = [mpiexec, "-n", ranks] if ranks > 1 else []
    words = [*launcher, sys.executable, "-m", "arlequin_dolfinx", "homogenize", *arguments]
    seconds, gigabytes, output = timed([*words, "--json"], ranks)
    result = json.loads(output)
    stages = ", ".join(f"{name} {value:.1f}" for name, value in result["timings"].items())
    print(f"  {result['method']} on {Path(arguments[0]).name}: {stages}", file=sys.stderr)
    return Run(seconds, gigabytes, np.diagonal(result["tensor"]).tolist())


class Bench:
    def __init__(self, images: Path, peer_python: Path | None, scratch: Path) -> None:
        self.images, self.peer_python, self.scratch = images, peer_python, scratch
        self.taufactor = cache(self._taufactor)

    def save(self, name: str, labels: np.ndarray) -> Path:
        np.save(self.scratch / name, labels)
        return self.scratch / f"{name}.npy"

    def corner(self, n: int) -> Path:
        return self.save(f"{n}", tifffile.imread(self.images / "electrode.tiff")[:n, :n, :n] // 85)

    def picture(self, n: int = 518) -> Path:
        """The 2D image, mirrored outwards where it must be larger."""
        labels = tifffile.imread(self.images / "three_phase_2d.tiff") // 85 - 1
        return self.save(f"picture{n}", np.pad(labels, (0, n - 518), "symmetric"))

    def warm_up(self) -> None:
        """Compile the forms."""
        for d in (2, 3):
            ours(
                self.save(f"warm{d}", np.zeros((16,) * d, int)), "--phase=0=1", "--method=arlequin"
            )
        ours(self.ensemble_case(), "--set=ensemble.realizations=1")

    def ensemble_case(self) -> Path:
        (self.scratch / "ensemble.toml").write_text(ENSEMBLE)
        return self.scratch / "ensemble.toml"

    def _taufactor(self, path: Path, axes: str) -> Run:
        python = self.peer_python or HERE.parent / ".peers/bin/python"
        if self.peer_python is None:
            subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
            requirements = HERE / "peers/requirements.txt"
            subprocess.run([python, "-m", "pip", "install", "-qr", requirements], check=True)
        words = [python, HERE / "peers/time_taufactor.py", path, "1,10,100", axes]
        _, gigabytes, output = timed(words, 1)
        found = json.loads(output.splitlines()[-1])
        return Run(found["seconds"], gigabytes, found["diagonal"])


def image(bench: Bench) -> Iterator[Row]:
    path = bench.picture()
    yield "518², default", ours(path, *PHASES), "TauFactor, x only", bench.taufactor(path, "x")


def volumes(bench: Bench) -> Iterator[Row]:
    for n, name, options in (
        (100, "mixed, dual", AS_TAUFACTOR),
        (200, "mixed, dual", AS_TAUFACTOR),
        (200, "arlequin", ("--method", "arlequin")),
        (200, "default", ()),
    ):
        path = bench.corner(n)
        run = ours(path, *PHASES, *options)
        yield f"{n}³, {name}", run, "TauFactor", bench.taufactor(path, "xyz")


def ensemble(bench: Bench) -> Iterator[Row]:
    case = bench.ensemble_case()
    freefem = shutil.which("FreeFem++-nw")
    if freefem is None:
        print("FreeFem++-nw is not on the PATH, so its row is left out.", file=sys.stderr)
    else:
        script = HERE / "peers/arlequin_ensemble.edp"
        seconds, gigabytes, output = timed([freefem, "-v", 0, script, 64, 8, 1, 9, 16], 1)
        peer = Run(seconds, gigabytes, [float(output.split()[-1])])
        yield "ensemble, M = 16", ours(case, "--set=ensemble.realizations=16"), "FreeFem++", peer
    one, two = (ours(case, "--set=ensemble.realizations=64", ranks=n) for n in (1, 2))
    yield "ensemble, M = 64, 2 ranks", two, "ours, 1 rank", one


def scaling(bench: Bench) -> Iterator[Row]:
    small, large = (ours(bench.picture(n), *PHASES) for n in (518, 1638))
    yield "518², default", small, "ours, 1638²", large
    small, large = (ours(bench.corner(n), *PHASES) for n in (93, 200))
    yield "93³, default", small, "ours, 200³", large


def ranks(bench: Bench) -> Iterator[Row]:
    one, two = (ours(bench.corner(160), *PHASES, ranks=n) for n in (1, 2))
    yield "160³, default, 2 ranks", two, "ours, 1 rank", one


GROUPS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    group.__name__: group for group in (image, volumes, ensemble, scaling, ranks)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--images", type=Path, required=True)
    parser.add_argument("--peer-python", type=Path, help="a Python that has taufactor already")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()}")
    print("| Ours | s | GB | Against | s | GB | Time ratio | Diagonals differ by |")
    print("| --- | ---: | ---: | --- | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.images, arguments.peer_python, Path(scratch))
        bench.warm_up()
        for group in arguments.groups or GROUPS:
            for name, run, peer_name, peer in GROUPS[group](bench):
                differ = max(
                    abs(a / b - 1) for a, b in zip(run.diagonal, peer.diagonal, strict=False)
                )
                print(
                    f"| {name} | {run.seconds:.1f} | {run.gigabytes:.2f} | {peer_name} "
                    f"| {peer.seconds:.1f} | {peer.gigabytes:.2f} "
                    f"| {peer.seconds / run.seconds:.2f} | {differ:.2%} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
