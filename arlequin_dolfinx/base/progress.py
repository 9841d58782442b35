"""How long work tells its caller where it is. The library itself prints nothing."""

import logging
from typing import Protocol


class Progress(Protocol):
    """Called at the start of a task with `done = 0`, then after each of its `total` steps."""

    def __call__(self, task: str, done: int, total: int) -> None: ...


def silent(task: str, done: int, total: int) -> None:
    """Report nothing."""


# What a run has read, or waits for. The command prints these.
NEWS = logging.getLogger("arlequin_dolfinx.news")
