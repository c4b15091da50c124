"""Tells of a long job's progress on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, int, int], None]  # is given a task's name, the amount done and the total

_SECONDS_BETWEEN_LINES = 5


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, a line as each task starts and then now and again."""
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import progress
    from rich.console import Console

    counts = progress.TextColumn("{task.description}", markup=False), progress.MofNCompleteColumn()
    columns = *counts, progress.BarColumn(), progress.TimeRemainingColumn()
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        row = bar.add_task("", total=None)
        yield lambda task, done, total: bar.update(row, description=task, completed=done, total=total)


class _Lines:
    def __init__(self) -> None:
        self._task, self._told = "", 0.0

    def __call__(self, task: str, done: int, total: int) -> None:
        if total > 1 and (task != self._task or time.monotonic() - self._told > _SECONDS_BETWEEN_LINES):
            print(f"{task}: {done} of {total}", file=sys.stderr)
            self._task, self._told = task, time.monotonic()
