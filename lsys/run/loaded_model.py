"""A loaded model."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lsys.errors import Diagnostic, ModelError, UsageError, error, suggestion
from lsys.language.program import Program
from lsys.turtle.formats.view_file import View

if TYPE_CHECKING:
    from lsys.engine.compiler import Executable
    from lsys.engine.runtime.machine import Machine
    from lsys.protocol.environment import Environment
    from lsys.protocol.service import Service
    from lsys.run.plot_declarations import Plot
    from lsys.run.recipe import Recipe
    from lsys.run.run import Run


class Hints(NamedTuple):
    """What a model's text tells the viewer and the plots."""

    numbers: Mapping[str, str]  # the macros that are one number
    followed: tuple[str, ...]  # the modules that are its animals
    plots: tuple[Plot, ...]
    labels: Mapping[str, Sequence[str]]  # of the rows of its data


class Model:
    """A checked model, made by `lsys.load` or `lsys.parse`. It never changes, and can start any number of runs."""

    __module__ = "lsys"

    def __init__(
        self,
        program: Program,
        view: View,
        services: Iterable[Service],
        recipe: Recipe,
        warnings: Iterable[Diagnostic],
        hints: Hints,
    ) -> None:
        self._program, self._view, self._recipe, self._hints = program, view, recipe, hints
        self._services, self._warnings = tuple(services), tuple(map(str, warnings))

    def __repr__(self) -> str:
        return f"<Model {self._program.at.source.name}>"

    @property
    def derivation_length(self) -> int:
        return self._program.length

    @property
    def warnings(self) -> tuple[str, ...]:
        """Likely mistakes in the model's files, as located messages."""
        return self._warnings

    @cached_property
    def _executable(self) -> Executable:
        from lsys.engine.compiler import Executable

        return Executable(self._program)

    def start(
        self,
        seed: int | None = None,
        *,
        steps: int | None = None,
        strict: bool = False,
        environments: Mapping[str, Environment] | None = None,
        out: str | PathLike[str] | None = None,
    ) -> Run:
        """A run that stands at the axiom.

        Without `seed`, random numbers are cpfg's. `steps` replaces the derivation length. `strict` makes errors of
        division by zero, subscripts out of range and NaN. `environments` gives servers for declared names. `out`
        is the folder for the files that the model itself writes, which is otherwise its own.
        """
        return self._start(self._executable, seed, steps, strict, environments or {}, out)

    def _start(
        self,
        executable: Executable,
        seed: int | None,
        steps: int | None,
        strict: bool,
        environments: Mapping[str, Environment],
        out: str | PathLike[str] | None,
        prepare: Callable[[Machine], None] | None = None,
    ) -> Run:
        """`prepare` brings the machine to where the run starts, which is otherwise the axiom."""
        from lsys.engine.runtime.machine import Machine
        from lsys.engine.runtime.model_files import ModelFiles
        from lsys.protocol.remote import starting
        from lsys.run.run import Run, whole

        seed = None if seed is None else whole(seed, "the seed")
        steps = None if steps is None else whole(steps, "the number of steps", 2**53)
        self._check_servers(environments)
        folders, limits = self._recipe.folders, self._recipe.terms.limits
        channels = ModelFiles(folders, folders.home if out is None else Path(out), limits.output)
        machine = Machine(executable, channels, seed, strict, limits, Path(out) if out and os.path.isdir(out) else None)
        prepare(machine) if prepare else machine.begin(steps)
        with starting(self._services, environments) as servers:
            return Run(self, machine, servers, seed)

    def _check_servers(self, given: Mapping[str, Environment]) -> None:
        from lsys.protocol.environment import Environment

        for name, server in given.items():
            if name not in self._program.environments:
                hint = suggestion(name, self._program.environments) or f"add the line: environment {name}"
                raise UsageError(f"the model declares no environment called '{name}'; {hint}")
            if not isinstance(server, Environment):
                raise UsageError(f"the server for '{name}' must be an instance of a subclass of lsys.Environment")
        for service in self._services:
            if service.name not in given and not service.make:
                hint = "name one after a ':', or pass one to model.start(environments=...)"
                raise error(service.at, f"environment '{service.name}' has no server", hint)
        if refusals := [service.refusal for service in self._services if service.refusal and service.name not in given]:
            raise ModelError(*refusals)
