"""Time the command beside TauFactor, PyAMG, muGrid and FreeFem++, and print the ratios.

    python benchmarks/speed.py --images FOLDER [--scale FACTOR] [GROUP ...]

FOLDER holds electrode.tiff and three_phase_2d.tiff; docs/speed.md says where they come from.
The Python peers are installed into .peers/ on first use. FreeFem++ must be on the PATH.
The tables go to standard output, and the stages of each run to standard error. A command that
fails or does not converge is marked in its row, and the exit status is then 1.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from speed_commands import failures
from speed_groups import GROUPS, Bench, warm_up
from speed_inputs import IMAGES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--images", type=Path, required=True)
    parser.add_argument("--peer-python", type=Path, help="a Python that has the peers already")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the sides, for a trial")
    parser.add_argument("--no-warm-up", action="store_true", help="if the kernels are cached")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()}")
    if missing := [name for name in IMAGES if not (arguments.images / name).is_file()]:
        parser.error(f"{arguments.images} lacks {' and '.join(missing)}")
    if arguments.peer_python and not arguments.peer_python.is_file():
        parser.error(f"there is no file {arguments.peer_python}")
    if not arguments.scale > 0:
        parser.error("--scale must be positive")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.images, Path(scratch), arguments.scale, arguments.peer_python)
        if not arguments.no_warm_up:
            warm_up(bench)
        for group in arguments.groups or GROUPS:
            GROUPS[group](bench)
    if failures:
        sys.exit("\n  ".join(["These commands failed:", *failures]))


if __name__ == "__main__":
    main()
