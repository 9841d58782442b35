"""Restrict the PETSc options of a case file, which is not trusted, to the tuning of solvers.

Other options can load Python or a library, or write a file. So only listed ones are allowed.
"""

import re
from pathlib import Path

from ..base.errors import InputError

_OF_A_SOLVER = re.compile(r"(ksp|pc|mat\w*?|mg|fieldsplit|sub|redundant)_[a-z0-9_]+")
# These take a file's name, or a Fortran unit, even where it looks like a number.
_FOR_OUTPUT = re.compile(
    r"view|monitor|converged_r|python|file|dir(?!ect)|path|prefix|save|load|dump|write|print|plot"
    r"|draw|log|icntl_(0*[123]|22)$"
)
_TO_THE_SCREEN = re.compile(r"(\w+_)?ksp_(view|converged_reason|monitor(_true_residual|_short)?)")
_TAKES_A_WORD = re.compile(
    r"\w+_(type|side|galerkin|precondition|cycles?|ordering|algorithm|rowperm|colperm)(_all)?"
)
_NUMBERS = re.compile(r"[-+\d.,e]*|true|false|yes|no|on|off")


def require_tuning(options: object, source: Path) -> None:
    """Raise an `InputError` if any of the options does more than tune a solver."""
    for name, value in options.items() if isinstance(options, dict) else ():
        if not _tunes(name.lstrip("-").casefold(), str(value).casefold()):
            raise InputError(
                f"{source}: the PETSc option {name} = {value!r} could run code or touch a file, "
                "and a case file may only tune a solver. If you trust it, move it to the command: "
                f"--set solver.petsc_options.{name}=..."
            )


def _tunes(name: str, value: str) -> bool:
    if len(name) > 200 or not _OF_A_SOLVER.fullmatch(name):
        return False
    if _FOR_OUTPUT.search(name):
        return bool(_TO_THE_SCREEN.fullmatch(name)) and value in ("", "true", "false")
    if _TAKES_A_WORD.fullmatch(name):
        return bool(re.fullmatch(r"[\w/-]*", value)) and value not in ("python", "shell")
    return bool(_NUMBERS.fullmatch(value))
