"""Progress on standard error: a bar on a terminal, plain lines in a log, nothing if it is short."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import timedelta
from threading import Timer
from typing import TextIO

from ..base.progress import NEWS, Progress

_BAR_AFTER = 2.0  # seconds
_LINE_EVERY = 10.0


@dataclass(frozen=True)
class _Step:
    task: str
    done: int
    total: int
    left: float | None  # seconds

    def __str__(self) -> str:
        left = "" if self.left is None else f", about {timedelta(seconds=round(self.left))} left"
        return f"{self.task}: {self.done} of {self.total}{left}"


def _timed(show: Callable[[_Step], None], clock: Callable[[], float]) -> Progress:
    """Add the time left. The pace counts from the first step, which bears the set-up, and which
    after a restart covers all the saved work at once."""
    firsts: dict[str, tuple[int, float]] = {}

    def report(task: str, done: int, total: int) -> None:
        left = None
        if done == 0:
            firsts.pop(task, None)
        else:
            first, since = firsts.setdefault(task, (done, clock()))
            if first < done < total:
                left = (clock() - since) / (done - first) * (total - done)
        show(_Step(task, done, total, left))

    return report


def log_lines(stream: TextIO, *, clock: Callable[[], float] = time.monotonic) -> Progress:
    """At most one line in ten seconds, and none in the first ten."""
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
def reporting() -> Iterator[Progress]:
    """The reporter that suits standard error, which gets the run's news too."""
    handler, level = logging.StreamHandler(sys.stderr), NEWS.level
    NEWS.addHandler(handler)
    NEWS.setLevel(logging.INFO)
    try:
        with _bar() if sys.stderr.isatty() else nullcontext(log_lines(sys.stderr)) as report:
            yield report
    finally:
        NEWS.removeHandler(handler)
        NEWS.setLevel(level)
