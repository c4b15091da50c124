"""A model's link to one server, as an `environment` line or a `.e` file describes it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from lsys.errors import Diagnostic, Location, Report, error
from lsys.io.text_files import Folders
from lsys.language import syntax as tree
from lsys.protocol import registry, server_options
from lsys.protocol.environment import Environment
from lsys.protocol.habitat import AnimalServer, WalkOptions, options_of
from lsys.protocol.programs import ProcessPolicy, ProgramCommand, start_isolated, start_program
from lsys.protocol.server_options import Setting

if TYPE_CHECKING:
    from lsys.protocol.query_batch import Transmit


def _transmit_exactly(_column: str, values: NDArray[Any]) -> NDArray[Any]:
    return values


class Service(NamedTuple):
    """How to make one of a model's servers. A model has the services, and each run makes its own servers from them."""

    name: str  # as in `?E.name`; empty for the server of a `.e` file
    label: str  # the name in messages, and the name of the server's table
    at: Location
    make: Callable[[], Environment] | None  # None if the server must be passed to `Model.start`
    transmit: Transmit = _transmit_exactly
    refusal: Diagnostic | None = None  # the error to raise instead of calling `make`, if the user has not allowed it
    walk: WalkOptions | None = None  # of the server that moves animals


def declared_service(declaration: tree.Setup, folders: Folders, terms: ProcessPolicy, report: Report) -> Service:
    """The service that an `environment` line declares."""
    service = Service(name=declaration.name, label=declaration.name, at=declaration.at, make=None)
    server = declaration.subject
    if server is None:
        return service
    settings = [_read_setting(option) for option in declaration.options]

    if server.name == "program":
        command = _read_command(settings, server.at, folders)
        command.warn_if_missing(report)
        options = {setting.name: setting.value for setting in settings if setting.name != "command"}
        make = partial(start_program, command, options, terms.limits)
        return service._replace(make=make, refusal=command.refusal(terms))

    server_class = registry.load_server_class(server.name, server.at)
    arguments = server_options.tested_arguments(server_class, server.name, settings, server.at, folders)
    if issubclass(server_class, AnimalServer):
        make_server = partial(server_class, **arguments)
        return service._replace(make=make_server, walk=options_of(make_server()))
    return service._replace(make=server_factory(server.name, server_class, arguments, terms))


def server_factory(
    name: str, server_class: type[Environment], arguments: Mapping[str, Any], terms: ProcessPolicy
) -> Callable[[], Environment]:
    """A function that makes the installed server of this name, in lsys's process or in a process of its own."""
    if terms.isolate:
        return partial(start_isolated, registry.installed()[name].value, arguments, terms.limits)
    return partial(server_class, **arguments)


def _read_setting(option: tree.Option) -> Setting:
    return Setting(name=option.name.name, value=server_options.evaluate(option.value), at=option.name.at)


def _read_command(settings: Sequence[Setting], at: Location, folders: Folders) -> ProgramCommand:
    """The `command` option of a `program(...)`. If the option is repeated, its last value is used."""
    example = 'as in: command = ("Rscript", "soil.R")'
    commands = [setting for setting in settings if setting.name == "command"]
    if not commands:
        raise error(at, "'program' needs the option 'command'", example)
    command = commands[-1]
    words = command.value if isinstance(command.value, tuple) else (command.value,)
    if not words or not all(isinstance(word, str) for word in words):
        raise error(command.at, "option 'command' must be a program and its arguments, each in double quotes", example)
    return ProgramCommand(words, folder=folders.home.absolute(), at=command.at)
