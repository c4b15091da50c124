"""Finds and starts the programs that a model names, if the user allows it."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lsys.errors import Diagnostic, Location, Report
from lsys.limits import Limits
from lsys.protocol.server_errors import ServerError

if TYPE_CHECKING:
    from lsys.protocol.environment import Environment


class Terms(NamedTuple):
    """What the user has said about other processes."""

    limits: Limits
    allow_programs: bool
    isolate: bool


class ProgramCommand(NamedTuple):
    words: tuple[str, ...]
    folder: Path  # absolute; the program runs in it
    at: Location

    def resolved(self) -> list[str]:
        """With the program's full path. A bare name is sought on PATH, and then in the folder."""
        import shutil

        name, *arguments = self.words
        if "\0" not in name:
            found = ("/" not in name and shutil.which(name)) or os.path.join(self.folder, name)
            if os.path.isfile(found):
                return [os.path.abspath(found), *arguments]
        raise ServerError(f"there is no program {name!r} {'' if '/' in name else 'on PATH or '}in {self.folder}")

    def warn_if_missing(self, report: Report, hint: str = "") -> None:
        try:
            self.resolved()
        except ServerError as fault:
            report.warn(self.at, str(fault), hint)

    def refusal(self, terms: Terms, other_way: str = "") -> Diagnostic | None:
        import shlex

        if terms.allow_programs:
            return None
        shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in shlex.join(self.words))
        hint = f"if you trust it, pass --allow-programs (in Python, allow_programs=True){other_way}"
        return Diagnostic("error", self.at, f"this model would run a program: {shown}", hint)


def start_program(command: ProgramCommand, options: Mapping[str, Any], limits: Limits) -> Environment:
    from lsys.protocol.process import Process

    process = Process(command.resolved(), limits, command.folder)
    from lsys.protocol.arrow_server import ArrowServer

    return ArrowServer(process, options)


def search_path() -> str:
    """The PYTHONPATH with which another Python finds the same modules as this one."""
    return os.pathsep.join(map(os.path.abspath, sys.path))


def start_isolated(target: str, options: Mapping[str, Any], limits: Limits) -> Environment:
    """An installed server in a Python of its own. `target` is its entry point."""
    from lsys.protocol.process import Process

    variables = {**os.environ, "PYTHONPATH": search_path()}
    process = Process([sys.executable, "-P", "-m", "lsys.protocol.python_server", target], limits, variables=variables)
    from lsys.protocol.arrow_server import ArrowServer  # only now, so that both sides import Arrow at once

    return ArrowServer(process, {name: _as_written(value) for name, value in options.items()})


def _as_written(value: object) -> object:
    """Undoes the conversion of an option, which the child repeats."""
    if isinstance(value, str | Path):
        return str(value)
    if isinstance(value, Sequence):
        return tuple(map(_as_written, value))
    return float(value) if isinstance(value, int) else value
