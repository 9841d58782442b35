"""The two ways in which a run ends without a result."""


class InputError(ValueError):
    """Bad input. The message names the cause; the command exits with status 2."""


class SolveError(RuntimeError):
    """A computation that failed. The command exits with status 1."""
