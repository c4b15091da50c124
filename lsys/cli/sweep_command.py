"""`lsys sweep`."""

from __future__ import annotations

import os
import sys
import time
from pathlib import Path
from typing import Any

import click

from lsys.cli.help_pages import HelpCommand
from lsys.cli.jobs import tell
from lsys.cli.options import PATH, PERMISSIONS, tell_of_progress, with_options
from lsys.errors import counted

_MOST_ERRORS = 3


@click.command(cls=HelpCommand)
@click.argument("experiment", metavar="EXPERIMENT.toml")
@click.option("-o", "--out", type=PATH, metavar="DIR", help="Where to write.  [default: EXPERIMENT-sweep]")
@click.option("--workers", type=int, metavar="N", help="Local processes.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@with_options(*PERMISSIONS)
def sweep(experiment: str, out: Path | None, **options: Any) -> None:
    """Run a model over parameters and replicates. Give the same command again to resume.

    \b
    An experiment is a file such as:
      model = "beans.l"
      replicates = 30
      [parameters]
      BITE = [0.1, 0.2, 0.4]

    Try: lsys sweep insects/spacing
    """
    from lsys.experiment import sweep_runner

    tell_of_progress()
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")  # it logs tracebacks of what we report in a line
    started = time.perf_counter()
    try:
        results = sweep_runner.sweep(experiment, out, **options)
    except KeyboardInterrupt:
        tell("interrupted; the same command resumes the sweep")
        raise
    folder, failed = results.folder, results.summary[results.summary["error"] != ""]
    for run, message in failed.drop_duplicates("error")[["run", "error"]].head(_MOST_ERRORS).itertuples(index=False):
        tell(f"run {run} failed (see it again with 'lsys run {folder} --row {run}'):", message)
    runs = counted(len(results.summary), "run")
    print(f"{experiment}: {runs} in {time.perf_counter() - started:.1f} s, {len(failed):,} failed")
    files = [
        *sorted(folder.glob("s*.csv"), reverse=True),
        *results._table_files.values(),
        *sorted(folder.glob("plots/*.png")),
    ]
    print(*files, sep="\n")
    if len(failed):
        sys.exit(1)
