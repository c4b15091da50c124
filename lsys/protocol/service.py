"""A model's link to one server, as a declaration or a `.e` file describes it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import NDArray

from lsys.errors import Diagnostic, Location, Report, error
from lsys.io.text_files import Folders
from lsys.language import syntax as tree
from lsys.protocol import registry, server_options
from lsys.protocol.environment import Environment
from lsys.protocol.programs import ProgramCommand, Terms, start_isolated, start_program


def unchanged(_column: str, values: NDArray[Any]) -> NDArray[Any]:
    return values


class Service(NamedTuple):
    name: str  # as in `?E.name`; empty for the server of a `.e` file
    label: str  # for messages
    at: Location
    make: Callable[[], Environment] | None  # None if the server is to be passed to `start`
    transmit: Callable[[str, NDArray[Any]], NDArray[Any]] = unchanged  # what reaches the server of a column
    refusal: Diagnostic | None = None  # why `make` must not be called


def declared(declaration: tree.Setup, folders: Folders, terms: Terms, report: Report) -> Service:
    name, server_name, at = declaration.name, declaration.subject, declaration.at
    if server_name is None:
        return Service(name, name, at, None)
    settings = [
        server_options.Setting(key.name, server_options.evaluate(value), key.at) for key, value in declaration.options
    ]
    if server_name.name == "program":
        command = _command(settings, server_name.at, folders)
        command.warn_if_missing(report)
        values = {setting.name: setting.value for setting in settings if setting.name != "command"}
        make = partial(start_program, command, values, terms.limits)
        return Service(name, name, at, make, refusal=command.refusal(terms))
    server = registry.find(server_name.name, server_name.at)
    arguments = server_options.check(server, server_name.name, settings, server_name.at, folders)
    return Service(name, name, at, maker(server_name.name, server, arguments, terms))


def maker(
    name: str, server: type[Environment], arguments: Mapping[str, Any], terms: Terms
) -> Callable[[], Environment]:
    """For the installed server of this name."""
    if terms.isolate:
        return partial(start_isolated, registry.installed()[name].value, arguments, terms.limits)
    return partial(server, **arguments)


def _command(settings: Sequence[server_options.Setting], at: Location, folders: Folders) -> ProgramCommand:
    example = 'as in: command = ("Rscript", "soil.R")'
    setting = {setting.name: setting for setting in settings}.get("command")
    if setting is None:
        raise error(at, "'program' needs the option 'command'", example)
    words = setting.value if isinstance(setting.value, tuple) else (setting.value,)
    if not words or not all(isinstance(word, str) for word in words):
        raise error(setting.at, "option 'command' must be a program and its arguments, each in double quotes", example)
    return ProgramCommand(words, folders.home.absolute(), setting.at)
