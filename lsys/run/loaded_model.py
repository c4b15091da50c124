"""The internal form of a model: all that loading has made of its files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from lsys.errors import Diagnostic, ModelError, UsageError, error, suggestion
from lsys.language.program import Program
from lsys.run.recipe import Recipe
from lsys.turtle.formats.view_file import View

if TYPE_CHECKING:
    from lsys.engine.compiler import Executable
    from lsys.protocol.environment import Environment
    from lsys.protocol.service import Service
    from lsys.run.plot_declarations import Plot


class Hints(NamedTuple):
    """What a model's text tells the viewer and the plots."""

    numbers: Mapping[str, str]  # the macros whose value is one number
    followed: tuple[str, ...]  # the modules that `#pragma follow` names
    plots: tuple[Plot, ...]
    labels: Mapping[str, Sequence[str]]  # the names of the rows of each `data` table


class LoadedModel:
    """A checked program with its view file and its links to servers. It never changes."""

    def __init__(
        self,
        *,
        program: Program,
        view: View,
        services: Iterable[Service],
        recipe: Recipe,
        warnings: Iterable[Diagnostic],
        hints: Hints,
        data_summary: Sequence[str],
    ) -> None:
        self.program = program
        self.view = view
        self.services = tuple(services)
        self.recipe = recipe
        self.warnings = tuple(map(str, warnings))
        self.hints = hints
        self.data_summary = data_summary  # lines of text on what was read from data files

    @cached_property
    def executable(self) -> Executable:
        """The program's machine code. It is compiled at first use, and shared by all runs."""
        from lsys.engine.compiler import Executable  # `lsys check` does not need LLVM

        return Executable(self.program)

    def check_servers(self, given: Mapping[str, Environment]) -> None:
        """Raise an error unless every environment has a server. `given` are the servers that come from Python."""
        from lsys.protocol.environment import Environment

        declared = self.program.environments
        for name, server in given.items():
            if name not in declared:
                hint = suggestion(name, declared) or f"add the line: environment {name}"
                raise UsageError(f"the model declares no environment called '{name}'; {hint}")
            if any(service.walk and service.name == name for service in self.services):
                raise UsageError(f"'{name}' moves the model's animals, and cannot be replaced")
            if not isinstance(server, Environment):
                raise UsageError(f"the server for '{name}' must be an instance of a subclass of lsys.Environment")

        others = [service for service in self.services if service.name not in given]
        for service in others:
            if not service.make:
                hint = "name one after a ':', or pass one to model.start(environments=...)"
                raise error(service.at, f"environment '{service.name}' has no server", hint)
        refusals = [service.refusal for service in others if service.refusal]
        if refusals:
            raise ModelError(*refusals)
