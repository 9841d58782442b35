"""Show progress as a bar on a terminal or in a notebook, and as plain lines in a log.

A short run shows nothing.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import timedelta
from html import escape
from threading import Timer
from typing import TextIO

from ..base.progress import NEWS, PERCENT, Progress, silent

_BAR_AFTER = 2.0  # seconds
_LINE_EVERY = 10.0
_COUNTED = ("samples", "values", "methods")


@dataclass(frozen=True)
class _Step:
    task: str
    done: int
    total: int
    left: float | None  # seconds
    within: "_Step | None" = None  # the outer task, such as the count of samples

    def __str__(self) -> str:
        left = "" if self.left is None else f", about {timedelta(seconds=round(self.left))} left"
        if not self.task.endswith(PERCENT):
            return f"{self.task}: {self.done} of {self.total}{left}"
        outer = f"{self.within}; " if self.within else ""
        return f"{outer}{self.task.removesuffix(PERCENT)}: {self.done}%{left}"


def _timed(show: Callable[[_Step], None], clock: Callable[[], float]) -> Progress:
    """Add an estimate of the time left to each report.

    The pace is measured from the end of the first step, because that step includes the set-up, and
    after a restart it covers all the saved work at once.
    """
    firsts: dict[str, tuple[int, float]] = {}
    outer: _Step | None = None
    is_solving = False

    def report(task: str, done: int, total: int) -> None:
        nonlocal outer, is_solving
        left = None
        if done == 0:
            firsts.pop(task, None)
        else:
            first, since = firsts.setdefault(task, (done, clock()))
            if first < done < total:
                left = (clock() - since) / (done - first) * (total - done)
        if task.endswith(PERCENT):
            is_solving = done < total
            show(_Step(task, done, total, left, outer))
        elif task in _COUNTED:
            outer, is_solving = _Step(task, done, total, left), False
            show(outer)
        elif not is_solving:  # During a solve, show its percentage and not a coarser count.
            show(_Step(task, done, total, left))

    return report


def log_lines(stream: TextIO, *, clock: Callable[[], float] = time.monotonic) -> Progress:
    """Print at most one line in ten seconds, and none in the first ten."""
    start = last = clock()

    def show(step: _Step) -> None:
        nonlocal last
        if clock() - last >= _LINE_EVERY:
            last = clock()
            print(f"[{timedelta(seconds=round(last - start))}] {step}", file=stream, flush=True)

    return _timed(show, clock)


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    display = progress.Progress(
        progress.BarColumn(bar_width=24),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    line = display.add_task("starting", total=None)

    def show(step: _Step) -> None:
        display.update(line, description=str(step), completed=step.done, total=step.total)

    delay = Timer(_BAR_AFTER, display.start)
    delay.start()
    try:
        yield _timed(show, time.monotonic)
    finally:
        delay.cancel()
        delay.join()
        display.live.stop()


@contextmanager
def _in_notebook() -> Iterator[Progress]:
    """Rewrite one output of the notebook, and empty it at the end. This needs no widget."""
    from IPython.display import HTML, DisplayHandle

    handle, shown, due = DisplayHandle(), False, time.monotonic() + _BAR_AFTER

    def show(step: _Step) -> None:
        nonlocal shown, due
        if time.monotonic() >= due:
            bar = (
                f'<progress value="{step.done}" max="{step.total}"></progress> {escape(str(step))}'
            )
            (handle.update if shown else handle.display)(HTML(bar))
            shown, due = True, time.monotonic() + 0.5

    try:
        yield _timed(show, time.monotonic)
    finally:
        if shown:
            handle.update(HTML(""))


def reporter(asked: Progress | bool | None) -> AbstractContextManager[Progress]:
    """Return the caller's own function, or else the reporter that suits the surroundings.

    If `asked` is None, progress is shown only in a notebook.
    """
    if callable(asked):
        return nullcontext(asked)
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel") and asked is not False:
        return _in_notebook()
    if asked and sys.stderr.isatty():
        return _bar()
    return nullcontext(log_lines(sys.stderr) if asked else silent)


@contextmanager
def reporting() -> Iterator[Progress]:
    """Send the progress and the messages of `NEWS` to standard error, for the command."""
    handler, level = logging.StreamHandler(sys.stderr), NEWS.level
    NEWS.addHandler(handler)
    NEWS.setLevel(logging.INFO)
    try:
        with reporter(True) as report:
            yield report
    finally:
        NEWS.removeHandler(handler)
        NEWS.setLevel(level)
