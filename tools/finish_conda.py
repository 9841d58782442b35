"""Make the conda environment of this Python behave like a venv, which needs no activation."""

import sys
import sysconfig
import venv
from pathlib import Path

from install_on_dolfinx import constraints

PREFIX = Path(sys.prefix)

# Python runs this line of a .pth file as it starts. Forms are compiled by the first `gcc` or
# `clang` on the PATH, which must be the environment's own.
OWN_COMPILER = (
    "import os, sys; own = sys.prefix + '/bin:'; path = os.environ.get('PATH', os.defpath); "
    "os.environ['PATH'] = own + path.removeprefix(own)\n"
)


def main() -> None:
    if not (PREFIX / "conda-meta").is_dir():
        sys.exit(f"{PREFIX} is not a conda environment.")
    Path(sysconfig.get_path("purelib"), "own_compiler.pth").write_text(OWN_COMPILER)

    builder = venv.EnvBuilder()
    builder.setup_scripts(builder.ensure_directories(sys.prefix))  # bin/activate and its kin
    # Hide ~/.local, whose packages would come before conda's.
    (PREFIX / "pyvenv.cfg").write_text("include-system-site-packages = false\n")

    # Hold every later `pip install` to the same limits as ours.
    limits = PREFIX / "constraints.txt"
    limits.write_text(constraints())
    (PREFIX / "pip.conf").write_text(
        f"[install]\nconstraint = {limits}\nrequire-virtualenv = false\nroot-user-action = ignore\n"
    )


if __name__ == "__main__":
    main()
