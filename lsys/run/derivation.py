"""The step loop, and what can be asked of a run."""

from __future__ import annotations

import operator
import warnings
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from lsys.engine.module_string import ModuleString
from lsys.engine.runtime.machine import Machine
from lsys.engine.runtime.table_store import TableStore
from lsys.errors import Diagnostic, Error, ModelWarning, Report, UsageError, counted, error
from lsys.limits import how_to_raise
from lsys.protocol import remote
from lsys.protocol.exchange import Exchange, Form
from lsys.run.tables import Tables

if TYPE_CHECKING:
    import pandas as pd

    from lsys.protocol.environment import Environment
    from lsys.protocol.service import Service
    from lsys.run.model import Model
    from lsys.turtle.scene import Scene


def whole(number: Any, what: str, below: float = float("inf")) -> int:
    try:
        if 0 <= operator.index(number) < below:
            return int(number)
    except TypeError:
        pass
    raise UsageError(f"{what} must be a whole number from 0 up, not {number!r}")


class Firing(NamedTuple):
    file: str
    line: int
    production: str
    times: int


class Run:
    """One derivation of a model, made by `Model.start`. As a context manager, it closes itself."""

    __module__ = "lsys"

    def __init__(
        self,
        model: Model,
        machine: Machine,
        servers: Sequence[tuple[Service, Environment]],
        seed: int | None,
    ) -> None:
        self._model, self._machine, self._seed = model, machine, seed
        self._program, self._view = model._program, model._view
        self._exchange = Exchange(self._program, self._view, servers, seed)
        self._servers = MappingProxyType({service.label: server for service, server in servers})
        self._close = weakref.finalize(self, remote.close, self._servers.values())
        self._broken = False
        self._string: ModuleString | None = None
        self._announced: set[Diagnostic] = set()
        self._notes: dict[Diagnostic, int] = {}
        self._announce()

    def __repr__(self) -> str:
        return f"<Run at step {self.steps_done} of {self._machine.length}: {counted(self._machine.size, 'module')}>"

    def _repr_html_(self) -> str:
        """For Jupyter. This is the one call upwards, from `run` to `view`."""
        return str(import_module("lsys.view.exports").notebook_html(self))

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the servers that run in other processes. The results stay, but no further step can be taken."""
        self._close()

    @property
    def steps_done(self) -> int:
        return self._machine.steps

    @property
    def length(self) -> int:
        """The number of steps after which this run is finished."""
        return self._machine.length

    @property
    def finished(self) -> bool:
        """Whether the derivation length has been reached, or the model has called `stop`."""
        return self._machine.finished

    def step(self, count: int = 1) -> Run:
        """Take `count` steps, beyond the derivation length if need be, but none after `stop`."""
        self._advance(whole(count, "the number of steps"))
        self._announce()
        return self

    def _advance(self, count: int) -> None:
        if self._broken:
            raise Error("this run failed or was interrupted within a step, and cannot go on; start another")
        for _ in range(count):
            if self._machine.stopped:
                break
            if not self._close.alive:
                raise Error("this run is closed, and cannot go on; start another")
            self._answer()
            self._rewrite()

    def _answer(self) -> None:
        self._broken, self._string = True, None
        if not self._exchange.has_queries:
            return
        try:
            with self._within_memory():
                self._exchange.answer(self._machine)
        except BaseException:
            remote.close(self._servers.values(), gently=False)  # one may be in the middle of its answer
            raise

    def _rewrite(self) -> None:
        try:
            self._machine.step()
        except BaseException:
            self.close()
            raise
        self._broken = False

    def finish(self) -> Run:
        """Step to the derivation length."""
        return self.step(max(self._machine.length - self.steps_done, 0))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a checkpoint, from which `lsys.restore` goes on as this run would. It holds the model's files too."""
        from lsys.run.checkpoint import save

        if self._broken:
            raise Error("this run failed or was interrupted within a step, and cannot be saved")
        save(self, Path(path))

    @property
    def size(self) -> int:
        """The number of modules: `len(run.string)`, without the work of answering the turtle's queries."""
        return self._machine.size

    @property
    def string(self) -> ModuleString:
        if self._string is None:
            with self._showing("string"):
                self._string = self._machine.string()
        return self._string

    def homomorphism(self) -> ModuleString:
        """The string after the homomorphism."""
        with self._showing("homomorphism"):
            return ModuleString(self._program.alphabet, *self._machine.draw(for_turtle=False).string)

    @property
    def globals(self) -> Mapping[str, Any]:
        """The main L-system's variables as floats, and its arrays as NumPy arrays."""
        values: dict[str, Any] = {}
        for name, place in self._program.globals.items():
            stored = self._machine.variables[place.slot : place.slot + place.size]
            values[name] = stored.reshape(place.shape).copy() if place.shape else float(stored[0])
        return MappingProxyType(values)

    def _results(self) -> dict[str, float]:
        """The globals that summaries show."""
        return {name: float(self._machine.variables[place.slot]) for name, place in self._program.results.items()}

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Each table's rows so far, with the `step` in which they were recorded."""
        return Tables(self._ledgers)

    def _ledgers(self) -> dict[str, TableStore]:
        return self._machine.ledgers() | self._exchange.records

    @property
    def environments(self) -> Mapping[str, Environment]:
        """This run's servers, by their declared names."""
        return self._servers

    @property
    def firings(self) -> tuple[Firing, ...]:
        """How often each production has been applied, in the file's order. Not the homomorphism's or a library's."""
        sets = (rules for system in self._program.systems for rules in (system.growth, system.decomposition))
        own = (rule for rules in sets for rule in rules.rules if rule.library_depth is None)
        places = ((rule.text.at, int(self._machine.firings[rule.number])) for rule in own)
        return tuple(Firing(at.source.name, at.line, at.words, count) for at, count in places)

    @property
    def warnings(self) -> tuple[str, ...]:
        """A located message, with its count, for each place at which the run has warned."""
        return tuple(
            str(warning._replace(message=warning.message + f" ({count:,} times)" * (count > 1)))
            for warning, count in self._warnings().items()
        )

    def scene(self) -> Scene:
        """What the turtle draws for the current string."""
        from lsys.turtle.scene import compose

        report = Report()
        with self._showing("scene"):
            scene = compose(self._exchange.figure(self._machine), self._view, self._program, report)
        self._notes |= dict.fromkeys(report.warnings, 1)
        self._announce()
        return scene

    def _warnings(self) -> dict[Diagnostic, int]:
        counts = dict(self._notes)
        for warning, count in self._machine.warnings():
            counts[warning] = counts.get(warning, 0) + count
        return counts

    def _announce(self) -> None:
        for warning in self._warnings():
            if warning not in self._announced:
                self._announced.add(warning)
                warnings.warn(str(warning), ModelWarning, stacklevel=3)

    @contextmanager
    def _showing(self, form: Form) -> Iterator[None]:
        with self._machine.looking(), self._within_memory():
            self._exchange.answer_for_showing(self._machine, form)
            yield

    @contextmanager
    def _within_memory(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            message = f"drawing the string of step {self.steps_done} needs more than the memory limit allows"
            raise error(self._program.at, message, how_to_raise("memory")) from None
