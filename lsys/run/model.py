"""Loading a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from lsys.language import parser, resolver
from lsys.language.diagnostics import Diagnostic, Report, Source, UsageError, error, suggestion
from lsys.language.files import Folders, read_source, source_from_text
from lsys.language.limits import Limits, deep_recursion
from lsys.language.preprocessor import Preprocessor
from lsys.language.program import Program
from lsys.run import catalogue
from lsys.turtle.view_file import View, read_view

if TYPE_CHECKING:
    from lsys.engine.compiler import Executable
    from lsys.protocol.environment import Environment
    from lsys.protocol.service import Service
    from lsys.run.run import Run

_Path = str | PathLike[str]


class Model:
    """A checked model, made by `lsys.load` or `lsys.parse`. It never changes, and can start any number of runs."""

    __module__ = "lsys"

    def __init__(
        self, program: Program, view: View, services: Iterable[Service], limits: Limits, warnings: Iterable[Diagnostic]
    ) -> None:
        self._program, self._view, self._limits = program, view, limits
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
    ) -> Run:
        """A run that stands at the axiom.

        Without `seed`, random numbers are cpfg's. `steps` replaces the derivation length. `strict` makes errors of
        division by zero, subscripts out of range and NaN. `environments` gives servers for declared names.
        """
        from lsys.engine.machine import Machine
        from lsys.run.run import Run, whole

        seed = None if seed is None else whole(seed, "the seed")
        length = self.derivation_length if steps is None else whole(steps, "the number of steps", 2**53)
        servers = self._servers(environments or {})
        machine = Machine(self._executable, length, seed, strict, self._limits)
        return Run(self._program, self._view, machine, servers, seed)

    def _servers(self, given: Mapping[str, Environment]) -> list[tuple[Service, Environment]]:
        from lsys.protocol.environment import Environment

        for name, server in given.items():
            if name not in self._program.environments:
                hint = suggestion(name, self._program.environments) or f"add the line: environment {name}"
                raise UsageError(f"the model declares no environment called '{name}'; {hint}")
            if not isinstance(server, Environment):
                raise UsageError(f"the server for '{name}' must be an instance of a subclass of lsys.Environment")
        servers = []
        for service in self._services:
            if service.name in given:
                servers.append((service, given[service.name]))
            elif service.make:
                servers.append((service, service.make()))
            else:
                hint = "name one after a ':', or pass one to model.start(environments=...)"
                raise error(service.at, f"environment '{service.name}' has no server", hint)
        return servers


def load(
    path: _Path,
    defines: Mapping[str, float | str] | None = None,
    *,
    view: _Path | None = None,
    env: _Path | None = None,
    limits: Mapping[str, float | str] | None = None,
    allow_folders: Iterable[_Path] = (),
) -> Model:
    """Read a model from a `.l` file, or a shipped example by its name.

    `defines` override `#define` lines. `view` is a `.v` file and `env` a `.e` file. `limits` changes the bounds on
    memory and work. The model may open files under its own folder and under `allow_folders`.
    """
    file = catalogue.locate(path)
    folders = Folders(file.parent, tuple(map(Path, allow_folders)))
    return _build(read_source(file), folders, defines or {}, view, env, Limits.read(limits or {}))


def parse(
    text: str,
    defines: Mapping[str, float | str] | None = None,
    *,
    view: _Path | None = None,
    env: _Path | None = None,
    limits: Mapping[str, float | str] | None = None,
    allow_folders: Iterable[_Path] = (),
) -> Model:
    """As `load`, from the text of a model. Its folder is the current one."""
    folders = Folders(Path(), tuple(map(Path, allow_folders)))
    return _build(source_from_text(text, "<model>"), folders, defines or {}, view, env, Limits.read(limits or {}))


def _build(
    source: Source,
    folders: Folders,
    defines: Mapping[str, float | str],
    view_file: _Path | None,
    env_file: _Path | None,
    limits: Limits,
) -> Model:
    report, view, mentioned = Report(), View(), set()
    with deep_recursion():
        if view_file is not None:
            folder = Path(view_file).parent
            preprocessor = Preprocessor(defines, Folders(folder, (folders.home, *folders.others)), limits, report)
            view = read_view(preprocessor.expand(read_source(Path(view_file)), folder), report)
            mentioned = preprocessor.mentioned
        preprocessor = Preprocessor(defines, folders, limits, report)
        text = preprocessor.expand(source, folders.home)
        mentioned |= preprocessor.mentioned
        for name in defines.keys() - mentioned:
            hint = suggestion(name, mentioned) or f"it defines: {', '.join(preprocessor.macro_names) or 'nothing'}"
            raise error(source.name, f"the model does not use the name '{name}', so it cannot be set", hint)
        program = resolver.resolve(parser.parse(text, limits, report), preprocessor.macro_names, limits, report)
        services = _services(program, env_file, folders, report)
    return Model(program, view, services, limits, report.warnings)


def _services(program: Program, env_file: _Path | None, folders: Folders, report: Report) -> list[Service]:
    services = []
    if env_file is not None:
        from lsys.protocol.vlab import read_service

        services.append(read_service(Path(env_file), folders, report))
    for declaration in program.environments.values():
        from lsys.protocol.service import declared

        with report.recovering():
            services.append(declared(declaration))
    report.raise_errors()
    return services
