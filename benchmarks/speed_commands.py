"""Run our command and the peers' on chosen cores, and measure their time and memory."""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

PEERS = Path(__file__).resolve().parent / "peers"

# The commands that gave no result. Their figures are NaN, and the other rows still run.
failures: list[str] = []


@dataclass(frozen=True)
class Run:
    seconds: float = math.nan
    peak: float = math.nan  # in bytes, of the largest process
    diagonal: tuple[float, ...] = (math.nan,)
    result: dict | None = None  # the JSON of our command


_runs: dict[tuple, Run] = {}


def note(text: str) -> None:
    print(f"  {text}", file=sys.stderr, flush=True)


def _timed(
    words: list[object], cores: int = 1, **variables: object
) -> tuple[float, float, int, str, str]:
    """Wall time, peak memory, exit status, output and errors of a command on this many cores."""
    allowed = sorted(os.sched_getaffinity(0))[-cores:]
    # Python may cache its bytecode, as it does for an installed package.
    variables = _thread_limits(1) | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as errors:
        with subprocess.Popen(
            list(map(str, words)),
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=os.environ | {name: str(value) for name, value in variables.items()},
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        ) as process:
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        errors.seek(0)
        return seconds, usage.ru_maxrss * 1024, status, output, errors.read()


def _thread_limits(threads: int) -> dict[str, object]:
    return {f"{name}_NUM_THREADS": threads for name in ("OMP", "OPENBLAS", "MKL")}


def _failed(words: list[object], said: str) -> Run:
    failures.append(" ".join(map(str, words)))
    note(f"{failures[-1]} failed:\n{said}")
    return Run()


def run_ours(
    *arguments: object,
    command: str = "homogenize",
    ranks: int = 1,
    threads: int | None = None,
    cache_home: Path | None = None,
) -> Run:
    """The whole command, with a core for each thread of each rank, as far as there are cores."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    words = [mpiexec, "-n", ranks] if ranks > 1 else []
    words += [sys.executable, "-m", "arlequin_dolfinx", command, *arguments, "--json"]
    words += ["--threads", threads] if threads else []
    variables = _thread_limits(1)  # of the libraries: `--threads` sets ours
    if ranks > len(os.sched_getaffinity(0)):  # A waiting rank must then give way.
        variables |= {"MPIR_CVAR_ENABLE_HEAVY_YIELD": 1, "MPIR_CVAR_POLLS_BEFORE_YIELD": 10}
    if cache_home:
        variables["XDG_CACHE_HOME"] = cache_home
    seconds, peak, status, output, errors = _timed(words, ranks * (threads or 1), **variables)
    try:
        result = json.loads(output)
    except json.JSONDecodeError:
        return _failed(words, output + errors)
    result = result.get("result", result)  # A report holds the result that it was made from.
    engine = result.get("engine", {}).get("name")
    stages = ", ".join(f"{name} {value:.1f}" for name, value in result["timings"].items())
    note(f"{result['method']} on {Path(arguments[0]).name}, engine {engine}: {stages}")
    if status:  # as when it did not converge: the time to a wrong answer is no figure
        return _failed(words, f"{errors}It took {seconds:.1f} s.")
    return Run(seconds, peak, tuple(np.array(result["tensor"], float).diagonal()), result)


def run_sweep(*arguments: object) -> Run:
    """The whole command on one core. Its `diagonal` is K_xx for each value."""
    words = [sys.executable, "-m", "arlequin_dolfinx", "sweep", *arguments, "--json"]
    seconds, peak, status, output, errors = _timed(words)
    if status:
        return _failed(words, output + errors)
    return Run(seconds, peak, tuple(x["tensor"][0][0] for x in json.loads(output)["results"]))


def ours(*arguments: object, ranks: int = 1, threads: int | None = None) -> Run:
    """As `run_ours`, but each command runs once, however many rows ask for it."""
    key = (tuple(map(str, arguments)), ranks, threads)
    if key not in _runs:
        _runs[key] = run_ours(*arguments, ranks=ranks, threads=threads)
    return _runs[key]


def median(runs: Sequence[Run]) -> Run:
    """The run with the median time, or one that has failed."""
    failed = [x for x in runs if x.result is None]
    return failed[0] if failed else sorted(runs, key=lambda x: x.seconds)[len(runs) // 2]


@cache
def median_of_three(*arguments: object) -> Run:
    """As `ours`. A short run varies more than a peer's long one, which averages the noise."""
    return median([run_ours(*arguments) for _ in range(3)])


@cache
def peer(python: Path, name: str, labels: Path, *arguments: object) -> Run:
    """One of the scripts in peers/, with the phases 1, 10 and 100. It reports its own time."""
    words = [python, PEERS / f"time_{name.lower()}.py", labels, "1,10,100", *(arguments or ["xyz"])]
    _, peak, status, output, errors = _timed(words)
    if status:
        return _failed(words, output + errors)
    found = json.loads(output.splitlines()[-1])
    return Run(found["seconds"], peak, tuple(found["diagonal"]))


def freefem(program: str, cells: int, realizations: int) -> Run:
    """Random checkerboards of 1 and 9, with 8 × 8 squares in each of cells × cells."""
    words = [program, "-v", 0, PEERS / "arlequin_ensemble.edp", cells, 8, 1, 9, realizations]
    seconds, peak, status, output, errors = _timed(words)
    if status:
        return _failed(words, output + errors)
    return Run(seconds, peak, (float(output.split()[-1]),))


@cache
def install_peers() -> Path:
    """The Python of .peers/, brought up to date with peers/requirements.txt."""
    folder = PEERS.parents[1] / ".peers"
    python = folder / "bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
    install = [python, "-m", "pip", "install", "-qr", PEERS / "requirements.txt"]
    subprocess.run(install, check=True, stdout=sys.stderr)
    return python
