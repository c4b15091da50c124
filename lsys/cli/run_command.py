"""`lsys run`: progress, result files and a summary."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PurePath
from typing import NamedTuple

from lsys.cli.jobs import tell
from lsys.engine.module_string import ModuleString, packed
from lsys.errors import Error, UsageError, counted
from lsys.io.output import replacing
from lsys.run.progress import showing_progress
from lsys.run.run import Run, derivation_of
from lsys.run.table_files import TableFiles
from lsys.view.render.render_process import RenderProcess, painting

_MOST_LISTED = 20
_SECONDS_BETWEEN_WRITES = 2


class Saving(NamedTuple):
    at: Collection[int]
    every: int | None


def simulate(run: Run, name: str, folder: Path, saving: Saving) -> None:
    if beyond := [step for step in saving.at if not run.steps_done <= step <= run.length]:
        raise UsageError(f"this run goes from step {run.steps_done} to {run.length}, so it cannot save at {beyond[0]}")
    files, first, started = TableFiles(folder), run.steps_done, time.perf_counter()
    with ThreadPoolExecutor(1) as beside, painting() as painter:  # the painter starts up meanwhile
        try:
            _take_steps(run, folder, saving, files)
        except (Error, KeyboardInterrupt):
            files.update(ledgers := derivation_of(run).tables())
            for table in (table for table, ledger in ledgers.items() if ledger.length):
                tell(f"the rows up to step {run.steps_done} are in {files.partial(table)}")
            raise
        # The summary comes last: if its reader has gone, as with `| head`, printing it ends the process.
        lines = list(_summary(run, name, first, time.perf_counter() - started))
        try:
            for line in _write_results(run, folder, files, painter, beside):
                lines.append(line)
        finally:
            print(*lines, sep="\n")


def _take_steps(run: Run, folder: Path, saving: Saving, files: TableFiles) -> None:
    first, written = run.steps_done, time.monotonic()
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
            if time.monotonic() - written > _SECONDS_BETWEEN_WRITES:
                files.update(derivation_of(run).tables())
                written = time.monotonic()
            run.step()


def _summary(run: Run, name: str, first: int, seconds: float) -> Iterator[str]:
    steps = counted(run.steps_done - first, "step") + (f" after step {first:,}" if first else "")
    yield f"{name}: {steps} in {seconds:.2f} s, {counted(run.size, 'module')}"
    numbers = [f"  {variable} = {value:.10g}" for variable, value in derivation_of(run).summary_values().items()]
    yield from numbers[:_MOST_LISTED] + ["  ..."] * (len(numbers) > _MOST_LISTED)
    columns = {field.name for table in derivation_of(run).model.program.tables.values() for field in table.fields}
    for data, labels in derivation_of(run).model.hints.labels.items():
        if data in columns and len(labels) <= _MOST_LISTED:
            yield f"  {data}: {', '.join(f'{row} is {label!r}' for row, label in enumerate(labels))}"
    if idle := [f"{PurePath(file).name}:{line}" for file, line, _, times in run.firings if not times]:
        listed = ", ".join(idle[:_MOST_LISTED]) + ", ..." * (len(idle) > _MOST_LISTED)
        yield f"  not applied in this run: {listed} ('lsys derive MODEL --why {idle[0]}' says why)"


def _write_results(
    run: Run, folder: Path, files: TableFiles, painter: RenderProcess, beside: ThreadPoolExecutor
) -> Iterator[str]:
    """Yields a line for each file that it has written. The picture is drawn while the plots are."""
    from lsys.view.render.picture import write_picture

    for path, rows in files.finish(derivation_of(run).tables()):
        yield f"{path}  ({counted(rows, 'row')})"
    _write_string(run.string, path := folder / "final.str")
    yield str(path)
    tell("drawing")
    drawn = beside.submit(write_picture, run.scene(), path := folder / "final.png", painter)
    try:
        yield from _write_plots(run, folder)
    finally:
        reason = drawn.result()
    if reason:
        stale = f" ({path} is from an earlier run)" if path.exists() else ""
        tell(f"warning: no picture was drawn{stale}: {reason}")
    else:
        yield str(path)


def _write_string(string: ModuleString, path: Path) -> None:
    with replacing(path) as draft, draft.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(packed(string).text_chunks())
        file.write("\n")


def _write_plots(run: Run, folder: Path) -> Iterator[str]:
    """Only the tables that could be drawn are read back."""
    plots, ledgers = derivation_of(run).model.hints.plots, derivation_of(run).tables()
    names = {plot.table for plot in plots} or [
        n for n, ledger in ledgers.items() if ledger.length <= run.steps_done + 1
    ]
    if names:
        from lsys.view.charts import write_charts

        yield from write_charts(plots, {name: run.tables[name] for name in names if name in ledgers}, folder)
