"""The groups of rows of the speed benchmark. Each prints its own tables."""

import math
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from hard_samples import EASY, SAMPLES
from polycrystals import COPPER
from report import row, table
from speed_commands import (
    Run,
    freefem,
    install_peers,
    median,
    median_of_three,
    note,
    ours,
    peer,
    run_ours,
    run_sweep,
)
from speed_inputs import Inputs
from speed_tables import cost, diagonals_differ, figure, tensors_differ

DEMO = Path(__file__).resolve().parents[1] / "demos/cases/inclusions.toml"
PHASES = ("--phase=0=1", "--phase=1=10", "--phase=2=100")
PORES = ("--phase=0=0", *PHASES[1:])
MULTIGRID = "--set=solver.linear=multigrid"
COUPLING = {"arlequin": (*PHASES, "--method=arlequin")}
OPTIONS = {"default": PHASES, **COUPLING} | {
    f"{method}, {scheme}": (*PHASES, f"--method={method}", f"--set=mesh.scheme={scheme}")
    for method in ("mixed", "periodic")
    for scheme in ("dual", "primal")
}


@dataclass(frozen=True)
class Bench(Inputs):
    peer_python: Path | None = None

    def peer(self, name: str, labels: Path, *arguments: object) -> Run:
        return peer(self.peer_python or install_peers(), name, labels, *arguments)

    @property
    def warm_side(self) -> int:
        """Large enough to take the solvers that the timed volumes take."""
        return min(64, self.side(200))


def warm_up(bench: Bench) -> None:
    """Compile the forms and the kernels."""
    note("Warming up")
    volume, picture = bench.volume(bench.warm_side), bench.picture(bench.side(256))
    for options in (("--method=arlequin",), ("--method=mixed",), ("--method=periodic",)):
        run_ours(volume, *PHASES, *options)
    run_ours(volume, *PORES)
    run_ours(*bench.hard("islands of 1e7", bench.warm_side))
    run_ours(picture, *PHASES)
    run_ours(picture, *PHASES, MULTIGRID)
    note("Warm")


def _peer_table(title: str) -> None:
    columns = "Ours", "s", "GB", "Against", "s", "GB", "Times as fast", "Diagonals differ by"
    table(title, *columns, words=(0, 3))


def _against(name: str, run: Run, other_name: str, other: Run) -> None:
    ratio = figure(other.seconds / run.seconds)
    row(name, *cost(run), other_name, *cost(other), ratio, diagonals_differ(run, other))


def image(bench: Bench) -> None:
    _peer_table("The image")
    n = bench.side(518)
    path = bench.picture(n)
    run = ours(path, *PHASES)
    _against(f"{n}², default", run, "TauFactor, x only", bench.peer("TauFactor", path, "x"))


def volumes(bench: Bench) -> None:
    _peer_table("Volumes, in three directions")
    for n in map(bench.side, (100, 200)):
        path = bench.volume(n)
        for name, other in (
            ("mixed, dual", "TauFactor"),
            ("mixed, dual", "PyAMG"),
            ("periodic, primal", "muGrid"),
            ("arlequin", "TauFactor"),
            ("default", "TauFactor"),
        ):
            run = median_of_three(path, *OPTIONS[name])
            _against(f"{n}³, {name}", run, other, bench.peer(other, path))


def ensemble(bench: Bench) -> None:
    case, cells = bench.ensemble()
    few, many = (max(2, round(m * bench.scale)) for m in (16, 64))
    run_ours(case, "--set=ensemble.realizations=1")  # compiles
    _peer_table(f"Random checkerboards of {8 * cells}²")
    if program := shutil.which("FreeFem++-nw"):
        run = ours(case, f"--set=ensemble.realizations={few}")
        _against(f"M = {few}", run, "FreeFem++", freefem(program, cells, few))
    else:
        note("FreeFem++-nw is not on the PATH, so its row is left out.")
    one, two = (ours(case, f"--set=ensemble.realizations={many}", ranks=n) for n in (1, 2))
    _against(f"M = {many}, 2 ranks", two, "ours, 1 rank", one)


def hard(bench: Bench) -> None:
    n, small = bench.side(100), bench.side(32)
    columns = "mixed, s", f"Over {EASY}", "Default, s", f"Over {EASY}"
    table(f"Hard samples of {n}³", "Sample", *columns, f"mixed at {small}³ differs from MUMPS by")
    for name in SAMPLES:
        # The small runs go first, and so compile what only this sample needs.
        arguments = (*bench.hard(name, small), "--method=mixed")
        gap = tensors_differ(
            ours(*arguments, MULTIGRID), ours(*arguments, "--set=solver.linear=mumps")
        )
        cells = []
        for options in (("--method=mixed",), ()):
            run, easy = (ours(*bench.hard(x, n), *options) for x in (name, EASY))
            cells += [figure(run.seconds), figure(run.seconds / easy.seconds)]
        row(name, *cells, gap)


def memory(bench: Bench) -> None:
    def added(name: str, sides: tuple[int, int], *options: object, ranks: int = 1) -> None:
        """On several ranks, each counts as the largest."""
        run_ours(bench.volume(bench.warm_side), *options)  # compiles
        small, large = map(bench.side, sides)
        first, second = (ours(bench.volume(n), *options, ranks=ranks) for n in (small, large))
        each = ranks * (second.peak - first.peak) / (large**3 - small**3)
        estimates = (
            x.result["engine"]["memory"] / x.peak if x.result else 0 for x in (first, second)
        )
        row(
            name, f"{small}³, {large}³", *cost(second), figure(each, ".0f"), *map(figure, estimates)
        )

    columns = "s", "GB", "Bytes for each added voxel", "Estimate over peak: small", "Large"
    table("Memory", "Run", "Sizes", *columns, words=(0, 1))
    dual = OPTIONS["mixed, dual"][len(PHASES) :]
    for name in ("mixed, dual", "default", "periodic, primal", "arlequin"):
        added(name, (160, 256), *OPTIONS[name])
    added("mixed, dual, with pores", (160, 256), *PORES, *dual)
    added("default, with pores", (160, 256), *PORES)
    added("mixed, dual, with fields", (160, 256), *PHASES, *dual, f"--out={bench.scratch / 'out'}")
    added("mixed, dual, with pores, on 8 ranks", (200, 320), *PORES, *dual, ranks=8)
    added("A solid with voids, default", (80, 128), *_solid(0, 10, 100))


def _growth(title: str, sample: Callable[[int], Path], d: int, small: int, large: int) -> None:
    table(title, "Sample", "s", "GB", "Estimate, GB", "Times the cells", "Times the time")
    for n in (small, large):
        run, first = (ours(sample(x), *PHASES) for x in (n, small))
        growth = figure((n / small) ** d), figure(run.seconds / first.seconds)
        estimate = figure(run.result["engine"]["memory"] / 1e9 if run.result else math.nan)
        row(f"{n}{'³' if d == 3 else '²'}", *cost(run), estimate, *growth)


def scaling(bench: Bench) -> None:
    _growth("The default on ten times the voxels", bench.volume, 3, *map(bench.side, (200, 430)))
    _growth("The default on ten times the pixels", bench.picture, 2, *map(bench.side, (1295, 4096)))


def largest(bench: Bench) -> None:
    _growth("The default on a volume for 16 GB", bench.volume, 3, *map(bench.side, (325, 700)))


def parallel(bench: Bench) -> None:
    def rows(label: str, arguments: tuple[object, ...], count: int) -> None:
        """The three take turns, since the machine's speed drifts."""
        ways = {"1 thread": (1, None), f"{count} threads": (1, count), f"{count} ranks": (count, 1)}
        rounds = [
            [run_ours(*arguments, ranks=r, threads=t) for r, t in ways.values()] for _ in range(3)
        ]
        one, *_ = medians = [median(runs) for runs in zip(*rounds, strict=True)]
        for name, run in zip(ways, medians, strict=True):
            ratios = figure(one.seconds / run.seconds), figure(run.peak / one.peak)
            row(label, name, *cost(run), *ratios, tensors_differ(run, one))

    for ranks, threads in ((1, 2), (2, 1)):  # compiles
        run_ours(bench.volume(bench.warm_side), *PHASES, ranks=ranks, threads=threads)
    columns = "s", "GB of a rank", "Times as fast", "Memory ratio", "Tensors differ by"
    table("Threads and ranks, against one thread", "Run", "On", *columns, words=(0, 1))
    n = bench.side(200)
    for name in ("default", "mixed, dual"):
        rows(f"{n}³, {name}", (bench.volume(n), *OPTIONS[name]), 2)
    odd = [bench.side(full) | 1 for full in (67, 53, 47)]
    arguments = bench.volume(*odd), *PHASES, "--method=mixed", MULTIGRID
    rows(f"{' × '.join(map(str, odd))}, mixed", arguments, 3)


def materials(bench: Bench) -> None:
    n = bench.side(200)
    table(
        f"Real materials at {n}³",
        "Run",
        "With",
        "s",
        "GB",
        "Times the time",
        "Times the memory",
        words=(0, 1),
    )
    fibres = (*PHASES[:2], "--phase=2=[100, 10]")
    for name, method in (("default", ()), ("mixed", ("--method=mixed",))):
        plain = ours(bench.volume(n), *PHASES, *method)
        row(name, "", *cost(plain), "", "")
        for kind, options in {
            "contacts": lambda _: (*PHASES, "--contact=*:*=0.05"),
            "directions": lambda side: (*fibres, f"--orientation={bench.directions(side)}"),
            "auto": lambda _: (*fibres, "--orientation=auto"),
        }.items():
            ours(bench.volume(bench.warm_side), *options(bench.warm_side), *method)  # compiles
            run = ours(bench.volume(n), *options(n), *method)
            row(
                name,
                kind,
                *cost(run),
                figure(run.seconds / plain.seconds),
                figure(run.peak / plain.peak),
            )


def _solid(*moduli: float) -> list[str]:
    values = (f"{{young={x}, poisson=0.3}}" if x else 0 for x in moduli)
    return ["--physics=elasticity", *(f"--phase={i}={x}" for i, x in enumerate(values))]


def resolution(bench: Bench) -> None:
    columns = "Default, s", "`--exact-voxels`, s", "Added"
    table("The estimate for the smooth shape", "Sample", *columns)
    for side, (name, phases) in product((100, 200), {"": PHASES, ", with pores": PORES}.items()):
        arguments = bench.volume(n := bench.side(side)), *phases
        # The two take turns, since the machine's speed drifts.
        rounds = [[run_ours(*arguments, *x) for x in ((), ["--exact-voxels"])] for _ in range(3)]
        smooth, exact = (median(runs).seconds for runs in zip(*rounds, strict=True))
        row(f"{n}³{name}", figure(smooth), figure(exact), f"{smooth / exact - 1:.0%}")


def solids(bench: Bench) -> None:
    n, filled = bench.side(128), (*_solid(1, 10, 100), "--method=periodic")
    path, alone = bench.volume(n), (*filled, "--set=mesh.scheme=primal")
    for tolerance in (2e-2, 1e-4):  # compiles
        ours(bench.volume(min(n, 40)), *alone, f"--set=solver.tolerance={tolerance}")
    # The two have other elements, so each is held against its own converged value.
    columns = "s", "GB", "Solver's error", "Times as fast as muGrid to 1e-2", "To 1e-3"
    table(f"Six periodic elastic loads at {n}³", "Run", *columns)
    theirs = [bench.peer("mugrid_elastic", path, "green", x) for x in (1e-2, 1e-3, 1e-4)]
    for tolerance, run in zip(("1e-2", "1e-3"), theirs, strict=False):
        row(f"muGrid to {tolerance}", *cost(run), _error(run, theirs[-1]), "", "")
    exact = ours(path, *alone, "--set=solver.tolerance=1e-4")
    for name, run in {
        "Ours to 2e-2": median_of_three(path, *alone, "--set=solver.tolerance=2e-2"),
        "Ours to 3e-3": ours(path, *alone, "--set=solver.tolerance=3e-3"),
        "Ours as it comes, with its mesh error": ours(path, *filled),
    }.items():
        ratios = (figure(x.seconds / run.seconds) for x in theirs[:2])
        row(name, *cost(run), _error(run, exact), *ratios)


def grains(bench: Bench) -> None:
    """The two phases are the odd and the even grains. Turned, they have two of the rotations."""
    n = bench.side(100)
    count = max(round(2000 * (n / 100) ** 3), 8)
    crystal = ("--phase=*=[1,2,3]",)
    kinds = {
        "Conductor": (crystal, ("--phase=1=1", "--phase=2=3"), ()),
        "Conductor with contacts": (crystal, ("--phase=1=1", "--phase=2=3"), ("--contact=*:*=1",)),
        "Solid": (
            (f"--phase=*={{stiffness={COPPER.tolist()}}}",),
            ("--phase=1={young=70,poisson=0.33}", "--phase=2={young=190,poisson=0.3}"),
            ("--physics=elasticity",),
        ),
    }
    columns = "s", "GB", "Two turned phases, s", "Ratio", "Two isotropic phases, s", "Ratio"
    table(f"The default on {count} grains in {n}³", "Material", *columns)
    for name, (turned, plain, common) in kinds.items():
        many, two = (bench.grains(n, count, phases) for phases in (count, 2))
        commands = [(*x, *common) for x in ((*many, *turned), (*two, *turned), (two[0], *plain))]
        for command in commands:  # compiles
            run_ours(*command, f"--crop={','.join([f':{min(n, 56)}'] * 3)}")
        runs = [run_ours(*command) for command in commands]
        others = [figure(y) for x in runs[1:] for y in (x.seconds, runs[0].seconds / x.seconds)]
        row(name, *cost(runs[0]), *others)


def _error(run: Run, exact: Run) -> str:
    return figure(
        max(abs(a / b - 1) for a, b in zip(run.diagonal, exact.diagonal, strict=False)), ".0e"
    )


def sweep(bench: Bench) -> None:
    path, values = bench.picture(bench.side(518)), [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100]
    arguments = (path, PHASES[0], PHASES[2])
    run_sweep(*arguments, "--vary=1=1,2,3")  # compiles
    run = run_sweep(*arguments, f"--vary=1={','.join(map(str, values))}")
    table(
        f"A sweep of ten values takes {run.seconds:.1f} s",
        "Ten runs",
        "s",
        "The sweep's share",
        "K_xx differs by",
    )
    for name, options in {
        "default": (),
        "mixed": ("--method=mixed",),
        "mixed, multigrid": ("--method=mixed", MULTIGRID),
    }.items():
        singles = [ours(*arguments, f"--phase=1={k}", *options) for k in values]
        together = Run(
            sum(x.seconds for x in singles), diagonal=tuple(x.diagonal[0] for x in singles)
        )
        row(
            name,
            figure(together.seconds),
            figure(run.seconds / together.seconds),
            diagonals_differ(run, together),
        )


def flow(bench: Bench) -> None:
    def run(path: Path, **cores: int) -> Run:
        return run_ours(path, "--pore=0", command="permeability", **cores)

    def steps(found: Run) -> str:
        return figure(found.result["linear_iterations"] if found.result else math.nan, ".0f")

    run(bench.volume(bench.warm_side))  # compiles
    columns = "s", "GB", "Estimate, GB", "Steps", "Times the default's time for diffusion"
    table("The permeability of the electrode's pores, with its uncertainty", "Sample", *columns)
    runs = {n: run(bench.volume(n)) for n in map(bench.side, (100, 160, 216, 256))}
    for n, found in runs.items():
        estimate = figure(found.result["engine"]["memory"] / 1e9 if found.result else math.nan)
        diffusion = ours(bench.volume(n), "--phase=0=1", "--phase=*=0")
        row(
            f"{n}³", *cost(found), estimate, steps(found), figure(found.seconds / diffusion.seconds)
        )
    small, middle, tenfold, large = map(bench.side, (100, 160, 216, 256))
    added = (runs[large].peak - runs[middle].peak) / max(large**3 - middle**3, 1)
    print(f"\nTen times the voxels take {runs[tenfold].seconds / runs[small].seconds:.1f} times as")
    print(f"long, and each added voxel {added:.0f} bytes.")

    table(
        f"The permeability at {middle}³", "On", "s", "GB of a rank", "Times as fast", "Differs by"
    )
    for name, cores in {"2 threads": {"threads": 2}, "2 ranks": {"ranks": 2}}.items():
        run(bench.volume(bench.warm_side), **cores)  # compiles
        found, one = run(bench.volume(middle), **cores), runs[middle]
        row(name, *cost(found), figure(one.seconds / found.seconds), tensors_differ(found, one))

    table(f"The permeability of blobs at {small}³", "Porosity", "s", "GB", "Steps")
    for porosity in (0.15, 0.45, 0.9):
        found = run(bench.porous(porosity, small))
        row(str(porosity), *cost(found), steps(found))


def start(bench: Bench) -> None:
    table("Small problems", "Run", "Warm, s", "With an empty cache, s")
    for name, arguments in (("64², default", (bench.picture(64), *PHASES)), (DEMO.name, (DEMO,))):
        run_ours(*arguments)  # compiles
        warm = run_ours(*arguments)
        cold = run_ours(*arguments, cache_home=Path(tempfile.mkdtemp(dir=bench.scratch)))
        row(name, figure(warm.seconds), figure(cold.seconds))


GROUPS: dict[str, Callable[[Bench], None]] = {
    group.__name__: group
    for group in (
        image,
        volumes,
        ensemble,
        hard,
        memory,
        scaling,
        largest,
        parallel,
        materials,
        resolution,
        solids,
        grains,
        sweep,
        flow,
        start,
    )
}
