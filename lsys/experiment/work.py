"""What a worker does with a batch of runs, on this machine or another. It needs nothing but what it is sent."""

from __future__ import annotations

import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, nullcontext, suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.machine import Machine
from lsys.errors import Error
from lsys.experiment.plan import Value
from lsys.io.stored_formats import release
from lsys.language.preprocess.preprocessor import VARIED
from lsys.language.syntax import Call
from lsys.run.bundle import Bundle, Permissions
from lsys.run.derivation import Derivation, RunSettings, start_derivation
from lsys.run.loaded_model import LoadedModel


class Work(NamedTuple):
    """What all the runs of a sweep share."""

    key: str  # differs from sweep to sweep
    release: str
    bundle: Bundle
    permissions: Permissions
    varied: tuple[str, ...]  # the parameters whose values need no new machine code
    steps: int | None
    strict: bool
    tables: tuple[str, ...] | None


class Task(NamedTuple):
    run: int
    seed: int
    values: Mapping[str, Value]


class Table(NamedTuple):
    columns: Sequence[str]
    rows: NDArray[np.float64]


class RunOutcome(NamedTuple):
    """A run that fails has only its error."""

    run: int
    steps_done: int = 0
    error: str = ""
    warnings: Sequence[str] = ()
    globals: Mapping[str, float] = {}
    tables: Mapping[str, Table] = {}
    files: Mapping[str, bytes] = {}


class Batch(NamedTuple):
    outcomes: list[RunOutcome]
    seconds: float


class WorkerLostError(Exception):
    """The process that had a batch has ended."""


class _Bench:
    def __init__(self, work: Work) -> None:
        self.work, self._unpacked = work, work.bundle.unpack(work.permissions)
        self._load = lru_cache(2)(self._load_anew)

    def _load_anew(
        self, values: tuple[tuple[str, Value], ...], varied: tuple[str, ...]
    ) -> tuple[LoadedModel, bool] | Error:
        """The model, and whether it opens files."""
        try:
            model = self._unpacked.load(dict(values), varied)
        except Error as fault:
            return fault.with_traceback(None)
        return model, any(isinstance(node, Call) and node.name == "fopen" for node in model.program.nodes())

    def perform(self, task: Task) -> RunOutcome:
        outcome, plain = self._attempt(task), self._unpacked.without_folder
        return outcome._replace(error=plain(outcome.error), warnings=tuple(map(plain, outcome.warnings)))

    def _attempt(self, task: Task) -> RunOutcome:
        varied, run = self.work.varied, None
        loaded = self._load(tuple(item for item in task.values.items() if item[0] not in varied), varied)
        if isinstance(loaded, Error) and varied:  # at these values of the others, one of them may be a constant
            loaded = self._load(tuple(task.values.items()), ())
        if isinstance(loaded, Error):
            return RunOutcome(task.run, error=str(loaded))
        try:
            folder = tempfile.TemporaryDirectory() if loaded[1] else nullcontext()
            with folder as out, closing(self._start(loaded[0], task, out)) as run:
                run.advance(run.machine.length)
                return self._outcome(task, run)
        except Error as fault:
            return RunOutcome(task.run, run.machine.steps if run else 0, str(fault))

    def _start(self, model: LoadedModel, task: Task, out: str | None) -> Derivation:
        def begin(machine: Machine) -> None:
            for name, place in machine.program.varied.items():
                machine.variables[place.slot] = task.values[name.removeprefix(VARIED)]
            machine.begin(self.work.steps)

        return start_derivation(
            model, RunSettings(task.seed, self.work.steps, self.work.strict, out=out), prepare=begin
        )

    def _outcome(self, task: Task, run: Derivation) -> RunOutcome:
        kept = self.work.tables
        chosen = {name: ledger for name, ledger in run.tables().items() if kept is None or name in kept}
        return RunOutcome(
            task.run,
            run.machine.steps,
            warnings=tuple(map(str, run.warning_counts())),
            globals=run.summary_values(),
            tables={name: Table(list(ledger.dtypes), ledger.rows()) for name, ledger in chosen.items()},
            files=run.machine.files.contents().written,
        )


# A Dask worker may have several threads. Machine code holds Python's lock, so they would gain nothing.
_one_at_a_time = threading.Lock()
_benches: dict[str, _Bench] = {}


def perform(work: Work, tasks: Sequence[Task]) -> Batch:
    if work.release != release():
        raise Error(f"a worker has lsys {release()}, but this sweep runs with lsys {work.release}")
    with _one_at_a_time:
        started = time.perf_counter()
        if work.key not in _benches:
            _benches.clear()
            _benches[work.key] = _Bench(work)
        return Batch(list(map(_benches[work.key].perform, tasks)), time.perf_counter() - started)


def find_varied(
    bundle: Bundle, permissions: Permissions, values: Mapping[str, Value], names: Sequence[str]
) -> tuple[str, ...]:
    """Those of `names` that the model uses only in expressions, and not in an #if, an option or an array's size."""
    unpacked = bundle.unpack(permissions)

    def largest(sure: tuple[str, ...], others: Sequence[str]) -> tuple[str, ...]:
        with suppress(Error):
            return unpacked.load(values, (*sure, *others)).recipe.varied if others else sure
        half = len(others) // 2
        return largest(largest(sure, others[:half]), others[half:]) if half else sure

    return largest((), names)
