"""Shows a long job's progress on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, int, int], None]  # takes a task's name, the amount done and the total

_SECONDS_BETWEEN_LINES = 5


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """Yield a function to report progress to. A terminal shows a progress bar, and a file or pipe gets lines."""
    if sys.stderr.isatty():
        with _progress_bar() as report:
            yield report
    else:
        yield _ProgressLines()


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    """One bar that shows the current task, and disappears at the end."""
    # Rich is slow to import, and only a terminal needs it.
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.MofNCompleteColumn(),
        progress.BarColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        row = bar.add_task("", total=None)

        def report(task: str, done: int, total: int) -> None:
            bar.update(row, description=task, completed=done, total=total)

        yield report


class _ProgressLines:
    """Prints a line when a task starts, and then one every few seconds. A task with only one part is not shown."""

    def __init__(self) -> None:
        self._last_task = ""
        self._last_line_time = 0.0

    def __call__(self, task: str, done: int, total: int) -> None:
        if total <= 1:
            return
        is_due = time.monotonic() - self._last_line_time > _SECONDS_BETWEEN_LINES
        if task != self._last_task or is_due:
            print(f"{task}: {done} of {total}", file=sys.stderr)
            self._last_task = task
            self._last_line_time = time.monotonic()
