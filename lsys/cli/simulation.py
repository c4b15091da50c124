"""`lsys run`: progress, result files and a summary."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterator
from pathlib import Path, PurePath
from typing import NamedTuple

from lsys import Error, Run
from lsys.cli.jobs import tell
from lsys.language.diagnostics import UsageError, counted
from lsys.run.progress import showing_progress
from lsys.run.results import write_string, write_table
from lsys.view.picture import write_picture

_MOST_LISTED = 20


class Saving(NamedTuple):
    at: Collection[int]
    every: int | None


def simulate(run: Run, name: str, folder: Path, saving: Saving) -> None:
    started = time.perf_counter()
    try:
        _step_with_progress(run, folder, saving)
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
    for data, labels in run._model._hints.labels.items():
        if data in _named_in_tables(run) and len(labels) <= _MOST_LISTED:
            lines.append(f"  {data}: {', '.join(f'{row} is {label!r}' for row, label in enumerate(labels))}")
    if idle := [f"{PurePath(file).name}:{line}" for file, line, _, times in run.firings if not times]:
        listed = ", ".join(idle[:_MOST_LISTED]) + ", ..." * (len(idle) > _MOST_LISTED)
        lines.append(f"  never applied: {listed} (ask 'lsys derive --why {idle[0]}')")
    try:
        for line in _write_results(run, folder):
            lines.append(line)
    finally:
        print(*lines, sep="\n")


def _named_in_tables(run: Run) -> set[str]:
    return {field.name for table in run._program.tables.values() for field in table.fields}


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


def _step_with_progress(run: Run, folder: Path, saving: Saving) -> None:
    if beyond := [step for step in saving.at if not run.steps_done <= step <= run.length]:
        raise UsageError(f"this run goes from step {run.steps_done} to {run.length}, so it cannot save at {beyond[0]}")
    first = run.steps_done
    with showing_progress() as show:
        while True:
            show("steps", step := run.steps_done, run.length)
            if step in saving.at:
                run.save(path := folder / f"step-{step}.lsys")
                tell(f"saved {path}")
            if saving.every and (step % saving.every == 0 or run.finished or step == first):
                run.save(folder / "latest.lsys")
            if run.finished:
                break
            run.step()
