"""Carries out an experiment, or the rest of one."""

from __future__ import annotations

import logging
import os
import uuid
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lsys.errors import UsageError, counted, error
from lsys.experiment import executors, journal, manifest
from lsys.experiment.config import read_plan
from lsys.experiment.dispatch import dispatch
from lsys.experiment.manifest import Manifest
from lsys.experiment.plan import Plan, Value
from lsys.experiment.preflight import check_results, first_model
from lsys.experiment.result_files import SUMMARY, write_csv, write_outputs
from lsys.experiment.results import Sweep
from lsys.experiment.work import Task, Work, find_varied
from lsys.io.output import prepare_folder
from lsys.io.stored_formats import release
from lsys.limits import cores
from lsys.run.bundle import Bundle, Permissions
from lsys.run.derivation import check_whole_number
from lsys.run.loaded_model import LoadedModel
from lsys.run.loading import load
from lsys.run.model import loaded_model_of
from lsys.run.progress import showing_progress

if TYPE_CHECKING:
    from lsys.run.progress import Progress

_Path = str | PathLike[str]
_log = logging.getLogger("lsys")
_OWNED = ("summary.csv", SUMMARY, "sensitivity.csv", "tables", "files", "plots")
_MOST_WORKERS = 1024


def sweep(
    experiment: _Path | Mapping[str, Any],
    out: _Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    allow_folders: Iterable[_Path] = (),
    allow_programs: bool = False,
) -> Sweep:
    """Run a model at each setting and replicate of an experiment, and write the results to the folder `out`.

    `experiment` is a TOML file, a shipped one's name, a mapping with the same content, or the folder of an
    unfinished sweep. Runs that `out` already has are not made again. `workers` local processes make the others,
    by default one for each core, or else the workers of the Dask `scheduler` at this address.
    """
    if workers is not None and (
        scheduler is not None or not 1 <= check_whole_number(workers, "workers") <= _MOST_WORKERS
    ):
        raise UsageError(f"give either a scheduler, or a number of workers from 1 to {_MOST_WORKERS}")
    permissions = Permissions(tuple(Path(folder).absolute() for folder in allow_folders), allow_programs)
    wanted, model, folder = _prepare(experiment, out, permissions)
    # From the bundle, a `.e` file is not one that the user has named, so its program needs their consent too.
    (wanted.bundle.unpack(permissions).load(model.recipe.defines) if wanted.bundle.env else model).check_servers({})
    prepare_folder(folder)
    stored = _stored_in(folder, wanted)
    if stored.versions["lsys"] != release():
        _log.warning("warning: the runs in %s were made with lsys %s", folder, stored.versions["lsys"])
    if (folder / SUMMARY).exists():
        stored.write(folder)
    else:
        with journal.opened(folder) as done, showing_progress() if progress else nullcontext() as show:
            if stored is wanted:  # another sweep may have come before the lock was taken
                stored = _stored_in(folder, wanted, done)
            stored.write(folder)
            _make_runs(stored, permissions, done, workers or cores(), scheduler, show)
            write_outputs(stored, done, folder)
    (folder / journal.NAME).unlink(missing_ok=True)
    results = Sweep(folder, stored)
    _analyse(results, model)
    return results


def _prepare(
    experiment: _Path | Mapping[str, Any], out: _Path | None, permissions: Permissions
) -> tuple[Manifest, LoadedModel, Path]:
    if isinstance(experiment, str | PathLike) and os.path.isfile(Path(experiment) / manifest.NAME):
        wanted = Manifest.read(Path(experiment))
        unpacked = wanted.bundle.unpack(permissions)
        return wanted, first_model(wanted.plan, unpacked.load), Path(out or experiment)
    plan = read_plan(experiment)
    options: dict[str, Any] = {"view": plan.view, "env": plan.env, "data": plan.data, "limits": plan.limits}
    options |= {"allow_folders": permissions.allow_folders, "allow_programs": permissions.allow_programs}

    def load_with(values: Mapping[str, Value]) -> LoadedModel:
        return loaded_model_of(load(plan.model, {**plan.defines, **values}, **options))

    check_results(plan, model := first_model(plan, load_with), load_with)
    texts = {value for setting in plan.settings for value in setting if isinstance(value, str)}
    bundle = Bundle.of(model, texts)
    bundle = bundle._replace(defines={name: bundle.defines[name] for name in plan.defines})
    name = plan.model.stem if isinstance(experiment, Mapping) else Path(experiment).stem
    return Manifest.of(plan, bundle), model, Path(out or f"{name}-sweep")


def _stored_in(folder: Path, wanted: Manifest, done: journal.Journal | None = None) -> Manifest:
    """The manifest to go by: that of the runs in the folder, if they belong to this experiment."""
    if not (folder / manifest.NAME).exists():
        owned = [name for name in _OWNED if os.path.lexists(folder / name)]
        if owned := owned or [journal.NAME] * bool(done and list(done.done())):
            raise error(
                str(folder), f"this folder has a '{owned[0]}' but no {manifest.NAME}", "choose another with --out"
            )
        return wanted
    stored = Manifest.read(folder)
    if changes := list(wanted.changes_from(stored)):
        hint = "choose another folder with --out"
        hint += f", or finish that sweep as it was with: lsys sweep {folder}" * (not (folder / SUMMARY).exists())
        raise error(str(folder), f"the runs in this folder are of another experiment: {'; '.join(changes)}", hint)
    return stored._replace(plan=stored.plan._replace(responses=wanted.plan.responses))


def _make_runs(
    stored: Manifest,
    permissions: Permissions,
    done: journal.Journal,
    workers: int,
    scheduler: str | None,
    show: Progress | None,
) -> None:
    plan, total = stored.plan, len(stored.seeds)
    is_done = bytearray(total)
    for run in done.done():
        is_done[run] = True
    if (count := sum(is_done)) == total:
        return
    if count:
        _log.info("resuming after %s", counted(count, "run"))
    numeric = [
        name
        for name, values in zip(plan.parameters, zip(*plan.settings, strict=True), strict=True)
        if len(set(values)) > 1 and not any(isinstance(value, str) for value in values)
    ]
    varied = find_varied(stored.bundle, permissions, stored.values(0), numeric)
    work = Work(uuid.uuid4().hex, release(), stored.bundle, permissions, varied, plan.steps, plan.strict, plan.tables)
    tasks = (Task(run, stored.seeds[run], stored.values(run)) for run in _order(plan, varied) if not is_done[run])
    with (
        executors.cluster(work, scheduler) if scheduler else executors.local(work, min(workers, total - count)) as pool
    ):
        for outcomes in dispatch(pool, tasks, total - count):
            done.add(outcomes)
            count += len(outcomes)
            if show:
                show("runs", count, total)


def _order(plan: Plan, varied: tuple[str, ...]) -> Iterable[int]:
    """Runs that share their machine code come together."""
    groups: dict[tuple[Any, ...], list[int]] = {}
    compiled = [name not in varied for name in plan.parameters]
    for number, setting in enumerate(plan.settings):
        groups.setdefault(tuple(compress(setting, compiled)), []).append(number)
    settings = (number for group in groups.values() for number in group)
    return (number * plan.replicates + replicate for number in settings for replicate in range(plan.replicates))


def _analyse(results: Sweep, model: LoadedModel) -> None:
    from lsys.experiment.sweep_plots import write_plots

    if (indices := results.sensitivity) is not None:
        write_csv(indices, results.folder / "sensitivity.csv")
    else:  # `responses` may have changed
        (results.folder / "sensitivity.csv").unlink(missing_ok=True)
    prepare_folder(plots := results.folder / "plots")
    write_plots(results._manifest.plan, results.summary, results._table_files, indices, plots, model.hints.plots)
