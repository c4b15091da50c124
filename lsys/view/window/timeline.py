"""A run that can go back: it restores a snapshot and replays."""

from __future__ import annotations

import os
import sys
import tempfile
import time
from contextlib import ExitStack, redirect_stderr
from typing import NamedTuple

from lsys.engine.compiler import Executable
from lsys.errors import Error
from lsys.limits import Limits
from lsys.run import snapshot
from lsys.run.derivation import RunSettings, start_derivation
from lsys.run.model import Model, loaded_model_of
from lsys.run.run import Run

_MOST_SNAPSHOTS = 256


class Settings(NamedTuple):
    seed: int | None = None
    steps: int | None = None
    strict: bool = False
    budget: int = Limits().snapshots  # bytes of snapshots


class Timeline:
    """The files that the model writes go to a temporary folder, and what it prints in a step appears once."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self._settings = loaded_model_of(model), settings
        self._executable = Executable(self.model.program, keeps_origins=True)
        self._snapshots: dict[int, snapshot.Snapshot] = {}
        self._stride, self._furthest = 1, -1
        self._held = ExitStack()
        self._start()
        self.last = self.run.length  # or the step at which the model stops, or after which it fails
        self._arrive()

    @property
    def snapshot_bytes(self) -> int:
        return sum(kept.size for kept in self._snapshots.values())

    def close(self) -> None:
        self._held.close()

    def approach(self, step: int, deadline: float = float("inf")) -> bool:
        """Go towards `step`, or the last one, until `time.monotonic()` passes `deadline`. True once it is reached.

        A step that fails raises its error once, and the one before it becomes the last.
        """
        step = min(step, self.last)
        nearest = max((kept for kept in self._snapshots if kept <= step), default=-1)
        if self._spoilt or not nearest <= self.run.steps_done <= step:
            if self._spoilt or not self._can_restore or nearest < 0:
                self._start()
            if nearest >= 0:
                snapshot.restore(self.derivation, self._snapshots[nearest])
        while self.run.steps_done < min(step, self.last):
            self._step()
            if time.monotonic() > deadline:
                break
        return self.run.steps_done == min(step, self.last)

    def _start(self) -> None:
        self.close()
        self._spoilt = True
        seed, steps, strict, _ = self._settings
        self._silence = self._held.enter_context(open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        out = self._held.enter_context(tempfile.TemporaryDirectory())
        with redirect_stderr(self._silence if self._furthest >= 0 else sys.stderr):
            settings = RunSettings(seed=seed, steps=steps, strict=strict, out=out)
            self.derivation = start_derivation(self.model, settings, executable=self._executable)
            self.run: Run = self._held.enter_context(Run(self.derivation))
        self._spoilt, self._can_restore = False, snapshot.take(self.derivation) is not None

    def _step(self) -> None:
        before = self.run.steps_done
        try:
            with redirect_stderr(self._silence if before < self._furthest else sys.stderr):
                self.run.step()
        except Error:
            self._spoilt, self.last = True, before
            raise
        self._arrive()

    def _arrive(self) -> None:
        step = self.run.steps_done
        self._furthest = max(self._furthest, step)
        self._can_restore &= not self.derivation.machine.files.has_written
        if self.run.finished:
            self.last = step
        if self._can_restore and step % self._stride == 0 and step not in self._snapshots:
            if kept := snapshot.take(self.derivation):
                self._snapshots[step] = kept
            while self._snapshots and (len(self._snapshots) > _MOST_SNAPSHOTS or self._is_over_budget()):
                self._stride *= 2
                thinned = {number: each for number, each in self._snapshots.items() if number % self._stride == 0}
                self._snapshots = thinned if len(self._snapshots) > 1 else {}

    def _is_over_budget(self) -> bool:
        return self.snapshot_bytes > self._settings.budget
