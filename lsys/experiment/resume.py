"""Starts a sweep in its folder, or resumes the sweep that is there.

Starting and resuming are the same work: make the runs that the folder's journal does not have. In a new folder, the
journal is empty. A folder that holds the runs of another experiment is never changed.
"""

from __future__ import annotations

import logging
import os
import uuid
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple

from lsys.errors import counted, error
from lsys.experiment.code_sharing import find_varied_parameters, runs_grouped_by_code
from lsys.experiment.dispatch import dispatch
from lsys.experiment.executors import Executor, dask_executor, local_executor
from lsys.experiment.folder_layout import JOURNAL, MANIFEST, RESULTS, SUMMARY
from lsys.experiment.journal import Journal, open_journal
from lsys.experiment.manifest import Manifest
from lsys.experiment.result_files import write_results
from lsys.experiment.work import Task, Work
from lsys.io.stored_formats import release
from lsys.limits import cores
from lsys.run.bundle import Permissions
from lsys.run.progress import Progress, showing_progress

_log = logging.getLogger("lsys")


class SweepOptions(NamedTuple):
    """How the runs are made. These options are not stored, and may differ when a sweep is resumed."""

    permissions: Permissions
    workers: int | None  # the number of local processes; None for one on each core
    scheduler: str | None  # the address of a Dask scheduler, to use instead of local processes
    shows_progress: bool


def start_or_resume(folder: Path, wanted: Manifest, options: SweepOptions) -> Manifest:
    """Make the runs that the folder does not have yet, and write the result files. Returns the folder's manifest."""
    manifest = _choose_manifest(folder, wanted)
    if manifest.versions["lsys"] != release():
        _log.warning("warning: the runs in %s were made with lsys %s", folder, manifest.versions["lsys"])

    if _is_finished(folder):
        manifest.write(folder)  # `responses` may have changed
    else:
        progress_display = showing_progress() if options.shows_progress else nullcontext()
        with open_journal(folder) as journal, progress_display as show_progress:
            if manifest is wanted:
                # The folder was new, but another sweep may have used it before the journal was locked.
                manifest = _choose_manifest(folder, wanted, journal)
            manifest.write(folder)
            _make_missing_runs(manifest, journal, options, show_progress)
            write_results(manifest, journal, folder)
    (folder / JOURNAL).unlink(missing_ok=True)
    return manifest


def _is_finished(folder: Path) -> bool:
    return (folder / SUMMARY).exists()


def _choose_manifest(folder: Path, wanted: Manifest, journal: Journal | None = None) -> Manifest:
    """The manifest to follow: `wanted` in a new folder, or else the stored one, which must give the same runs."""
    if not (folder / MANIFEST).exists():
        _check_has_no_results(folder, journal)
        return wanted

    stored = Manifest.read(folder)
    changes = list(wanted.changes_from(stored))
    if changes:
        hint = "choose another folder with --out"
        if not _is_finished(folder):
            hint += f", or finish that sweep as it was with: lsys sweep {folder}"
        raise error(str(folder), f"the runs in this folder are of another experiment: {'; '.join(changes)}", hint)
    # The responses decide only the analysis, so the user may change them.
    plan = stored.plan._replace(responses=wanted.plan.responses)
    return stored._replace(plan=plan)


def _check_has_no_results(folder: Path, journal: Journal | None) -> None:
    """Raise an error if a folder without a manifest has results. Nothing tells which experiment they are from."""
    found = [name for name in RESULTS if os.path.lexists(folder / name)]
    if not found and journal is not None and list(journal.finished_runs()):
        found = [JOURNAL]
    if found:
        raise error(str(folder), f"this folder has a '{found[0]}' but no {MANIFEST}", "choose another with --out")


def _make_missing_runs(
    manifest: Manifest, journal: Journal, options: SweepOptions, show_progress: Progress | None
) -> None:
    """Make each run that the journal does not have, and add its outcome to the journal."""
    is_done = bytearray(manifest.run_count)  # one byte for each of up to ten million runs
    for run in journal.finished_runs():
        is_done[run] = True
    done_count = is_done.count(True)
    missing_count = manifest.run_count - done_count
    if missing_count == 0:
        return
    if done_count:
        _log.info("resuming after %s", counted(done_count, "run"))

    work = _describe_work(manifest, options.permissions)
    missing_runs = (run for run in runs_grouped_by_code(manifest.plan, work.varied) if not is_done[run])
    tasks = (Task(run=run, seed=manifest.seeds[run], values=manifest.parameter_values(run)) for run in missing_runs)
    with _open_executor(work, options, missing_count) as executor:
        for outcomes in dispatch(executor, tasks, missing_count):
            journal.add(outcomes)
            done_count += len(outcomes)
            if show_progress:
                show_progress("runs", done_count, manifest.run_count)


def _describe_work(manifest: Manifest, permissions: Permissions) -> Work:
    return Work(
        key=uuid.uuid4().hex,
        release=release(),
        bundle=manifest.bundle,
        permissions=permissions,
        varied=find_varied_parameters(manifest, permissions),
        steps=manifest.plan.steps,
        strict=manifest.plan.strict,
        tables=manifest.plan.tables,
    )


def _open_executor(work: Work, options: SweepOptions, task_count: int) -> AbstractContextManager[Executor]:
    if options.scheduler:
        return dask_executor(work, options.scheduler)
    worker_count = options.workers or cores()
    return local_executor(work, min(worker_count, task_count))
