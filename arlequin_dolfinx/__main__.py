"""`python -m arlequin_dolfinx` is the `arlequin` command."""

import os
import sys

if __name__ == "__main__":
    # -m puts the working folder first, where a stranger's random.py would pass for Python's.
    if not sys.flags.safe_path and sys.path[0] == os.getcwd():  # noqa: PTH109
        del sys.path[0]
    from .cli import main

    sys.exit(main())
