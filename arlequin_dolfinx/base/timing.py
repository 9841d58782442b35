"""Measure the time that each stage of a run takes."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Stopwatch:
    """Seconds by stage. Time in an inner stage does not count for the stage around it."""

    def __init__(self) -> None:
        self._start = self._last = perf_counter()
        self._stages = ["other"]
        self._seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        self._book()
        self._stages.append(stage)
        try:
            yield
        finally:
            self._book()
            self._stages.pop()

    def read(self) -> dict[str, float]:
        self._book()
        return {**self._seconds, "total": self._last - self._start}

    def _book(self) -> None:
        now, stage = perf_counter(), self._stages[-1]
        self._seconds[stage] = self._seconds.get(stage, 0.0) + now - self._last
        self._last = now
