"""Install the package into a Python that already has DOLFINx: conda, Spack, a module, Docker.

A plain `pip install` would put the community wheel, with its own MPI, on top of that DOLFINx.
Arguments go to `pip install`, for example --user.
"""

import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def requirements() -> list[str]:
    """The dependencies in pyproject.toml, less those that the environment brings."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    # A gmsh built from source is unknown to pip, and on ARM there is no wheel to replace it.
    provided = ("dolfinx", "gmsh") if find_spec("gmsh") else ("dolfinx",)
    return [line for line in project["dependencies"] if not line.startswith(provided)]


def main() -> None:
    if missing := [name for name in ("dolfinx", "petsc4py", "mpi4py") if not find_spec(name)]:
        sys.exit(f"{sys.executable} has no {', '.join(missing)}: activate DOLFINx's environment.")
    pip = [sys.executable, "-m", "pip", "install", *sys.argv[1:]]
    sys.exit(
        subprocess.call([*pip, *requirements()]) or subprocess.call([*pip, "--no-deps", str(ROOT)])
    )


if __name__ == "__main__":
    main()
