"""Finds and starts the programs that a model names, if the user allows it.

Every run imports this module, but few start a program. So the functions import what they need themselves.
"""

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


class ProcessPolicy(NamedTuple):
    """The user's limits, and the user's choices about other processes."""

    limits: Limits
    allow_programs: bool  # a model may start the programs that it names
    isolate: bool  # each installed server runs in a process of its own


class ProgramCommand(NamedTuple):
    """A program and its arguments, as a model or a `.e` file gives them."""

    words: tuple[str, ...]
    folder: Path  # absolute; the program runs in this folder
    at: Location

    def resolved(self) -> list[str]:
        """The words, with the program's full path. A bare name is looked for on PATH, and then in the folder."""
        import shutil

        name, *arguments = self.words
        is_bare = "/" not in name
        if "\0" not in name:
            on_path = shutil.which(name) if is_bare else None
            path = on_path or os.path.join(self.folder, name)
            if os.path.isfile(path):
                return [os.path.abspath(path), *arguments]
        searched = f"on PATH or in {self.folder}" if is_bare else f"in {self.folder}"
        raise ServerError(f"there is no program {name!r} {searched}")

    def warn_if_missing(self, report: Report, hint: str = "") -> None:
        try:
            self.resolved()
        except ServerError as exception:
            report.warn(self.at, str(exception), hint)

    def refusal(self, terms: ProcessPolicy, other_way: str = "") -> Diagnostic | None:
        """The error to raise if the user has not allowed programs. `other_way` is added to the end of the hint."""
        import shlex

        if terms.allow_programs:
            return None
        shown = "".join(map(_escape_unprintable, shlex.join(self.words)))
        hint = f"if you trust it, pass --allow-programs (in Python, allow_programs=True){other_way}"
        return Diagnostic("error", self.at, f"this model would run a program: {shown}", hint)


def _escape_unprintable(character: str) -> str:
    """A character as a message shows it. A control character could otherwise hide part of a command from the user."""
    if character.isprintable():
        return character
    return ascii(character).strip("'")


def start_program(
    command: ProgramCommand, options: Mapping[str, Any], changing: Sequence[str], limits: Limits
) -> Environment:
    """Start a program that speaks the Arrow protocol. `changing` names the options that it gets before each step."""
    return _start_arrow_server(command.resolved(), options, changing, limits, folder=command.folder)


def start_isolated(target: str, options: Mapping[str, Any], changing: Sequence[str], limits: Limits) -> Environment:
    """Start an installed server in a Python process of its own. `target` is its entry point, as `module:Class`."""
    # -P keeps the current folder off the child's `sys.path`, so that a model's folder cannot supply modules.
    command = [sys.executable, "-P", "-m", "lsys.protocol.python_server", target]
    variables = {**os.environ, "PYTHONPATH": python_path()}
    return _start_arrow_server(command, options, changing, limits, variables=variables)


def python_path() -> str:
    """The PYTHONPATH with which another Python process finds the same modules as this one."""
    return os.pathsep.join(map(os.path.abspath, sys.path))


def _start_arrow_server(
    command: Sequence[str],
    options: Mapping[str, Any],
    changing: Sequence[str],
    limits: Limits,
    *,
    folder: Path | None = None,
    variables: Mapping[str, str] | None = None,
) -> Environment:
    from lsys.protocol.process import Process

    process = Process(command, limits, folder=folder, variables=variables)

    # Arrow is slow to import. The child has been started first, so that both processes import Arrow at the same time.
    from lsys.protocol.arrow_server import ArrowServer

    return ArrowServer(process, options, changing)
