"""`lsys run`: progress, result files and a summary."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path, PurePath

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from lsys import Error, Run
from lsys.cli.options import tell
from lsys.language.diagnostics import counted
from lsys.run.results import write_string, write_table
from lsys.view.picture import write_picture

_SECONDS_BETWEEN_LINES = 5
_MOST_LISTED = 20


def simulate(run: Run, name: str, folder: Path) -> None:
    started = time.perf_counter()
    try:
        _step_with_progress(run, name)
    except (Error, KeyboardInterrupt):
        # Under other names, so that the results of an earlier, complete run stay.
        for table, rows in run.tables.items():
            if len(rows):
                write_table(rows, path := folder / f"{table}.partial.csv")
                tell(f"the rows up to step {run.steps_done} are in {path}")
        raise
    seconds = time.perf_counter() - started
    # The summary comes last: if its reader has gone, as with `| head`, printing it ends the process.
    lines = [f"{name}: {counted(run.steps_done, 'step')} in {seconds:.2f} s, {counted(run.size, 'module')}"]
    numbers = [f"  {variable} = {value:.10g}" for variable, value in run.globals.items() if isinstance(value, float)]
    lines += numbers[:_MOST_LISTED] + ["  ..."] * (len(numbers) > _MOST_LISTED)
    if idle := [f"{PurePath(file).name}:{line}" for file, line, _, times in run.firings if not times]:
        listed = ", ".join(idle[:_MOST_LISTED]) + ", ..." * (len(idle) > _MOST_LISTED)
        lines.append(f"  never applied: {listed} (ask 'lsys derive --why {idle[0]}')")
    try:
        for line in _write_results(run, folder):
            lines.append(line)
    finally:
        print(*lines, sep="\n")


def _write_results(run: Run, folder: Path) -> Iterator[str]:
    """Yields a line for each file that it has written."""
    for table, rows in run.tables.items():
        write_table(rows, path := folder / f"{table}.csv")
        yield f"{path}  ({counted(len(rows), 'row')})"
    if run.tables:
        from lsys.view.charts import write_charts

        yield from write_charts(run._model._hints.plots, run.tables, folder)
    write_string(run.string, path := folder / "final.str")
    yield str(path)
    tell("drawing the picture")
    if reason := write_picture(run.scene(), path := folder / "final.png"):
        stale = f" ({path} is from an earlier run)" if path.exists() else ""
        tell(f"warning: no picture was drawn{stale}: {reason}")
    else:
        yield str(path)


def _step_with_progress(run: Run, name: str) -> None:
    """A bar on a terminal; elsewhere, a line now and then."""
    console, length = Console(stderr=True), run.length
    columns = TextColumn("step"), MofNCompleteColumn(), BarColumn(), TimeElapsedColumn()
    tell(f"running {name} for {counted(length, 'step')}")
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task, told = progress.add_task("", total=length), time.monotonic()
        while not run.finished:
            run.step()
            progress.advance(task)
            if not console.is_terminal and time.monotonic() - told > _SECONDS_BETWEEN_LINES:
                tell(f"step {run.steps_done} of {length}")
                told = time.monotonic()
