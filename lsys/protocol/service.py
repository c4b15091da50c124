"""A model's link to one server, as an `environment` line or a `.e` file describes it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import repeat
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from lsys.errors import Diagnostic, Location, Report, error
from lsys.io.text_files import Folders
from lsys.language import syntax as tree
from lsys.language.clock import Clock
from lsys.protocol import registry, server_options
from lsys.protocol.changing_options import StepOption, read_option
from lsys.protocol.environment import Environment
from lsys.protocol.habitat import AnimalServer, WalkOptions, options_of
from lsys.protocol.programs import ProcessPolicy, ProgramCommand, start_isolated, start_program
from lsys.protocol.server_errors import reporting_server_errors
from lsys.protocol.server_options import Setting

if TYPE_CHECKING:
    from lsys.protocol.query_batch import Transmit

_ANY_NUMBER = 1.0  # fits every type of number, also a whole number and `on`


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
    step_options: tuple[StepOption, ...] = ()  # the options that the server gets before each step
    server_class: type[Environment] | None = None  # of the installed server that an `environment` line names


def declared_service(
    declaration: tree.Setup, clock: Clock | None, folders: Folders, terms: ProcessPolicy, report: Report
) -> Service:
    """The service that an `environment` line declares."""
    service = Service(name=declaration.name, label=declaration.name, at=declaration.at, make=None)
    options = [read_option(option) for option in declaration.options]
    server = declaration.subject
    if server is None:
        return service._replace(step_options=tuple(options))  # a server from Python exists before the model does
    changing = [option for option in options if option.expressions]
    changing_names = [option.name for option in changing]
    settings = [option.setting(numbers=()) for option in options if not option.expressions]
    service = service._replace(step_options=tuple(changing))

    if server.name == "program":
        for option in changing:
            if option.name == "command":
                raise option.refusal(allowed=["all others"])
        command = _read_command(settings, server.at, folders)
        command.warn_if_missing(report)
        constants = {setting.name: setting.value for setting in settings if setting.name != "command"}
        make = partial(start_program, command, constants, changing_names, terms.limits)
        return service._replace(make=make, refusal=command.refusal(terms))

    server_class = registry.load_server_class(server.name, server.at)
    _check_option_names(server_class, server, options)
    settings += _clock_settings(server_class, clock)
    arguments = _tested_arguments(server_class, server, settings, changing, folders)
    service = service._replace(server_class=server_class)
    if issubclass(server_class, AnimalServer):
        make_server = partial(server_class, **arguments)
        return service._replace(make=make_server, walk=options_of(make_server()))
    return service._replace(make=server_factory(server.name, server_class, arguments, terms, changing_names))


def server_factory(
    name: str,
    server_class: type[Environment],
    arguments: Mapping[str, Any],
    terms: ProcessPolicy,
    changing: Sequence[str] = (),
) -> Callable[[], Environment]:
    """A function that makes the installed server of this name, in lsys's process or in a process of its own.

    `arguments` are the constant options, and `changing` names the others.
    """
    if terms.isolate:
        return partial(start_isolated, registry.installed()[name].value, arguments, changing, terms.limits)
    return partial(server_class, **arguments, **server_options.first_values(server_class, changing))


def _check_option_names(server_class: type[Environment], server: tree.Name, options: Sequence[StepOption]) -> None:
    """Check that the server has each option, and that those with expressions can change."""
    with reporting_server_errors(server.at, server.name):
        allowed = server_options.declared_changes(server_class)
    known = server_options.option_types(server_class).keys() - {server_options.CLOCK_OPTION}
    for option in options:
        if option.name not in known:
            raise server_options.no_such_option(server_class, server.name, option.name, option.at)
        if option.expressions and option.name not in allowed:
            raise option.refusal(allowed)


def _clock_settings(server_class: type[Environment], clock: Clock | None) -> list[Setting]:
    """The option that tells a server of the model's calendar, if the model has one and the server wants it."""
    if clock is None or clock.start is None or not server_options.has_option(server_class, server_options.CLOCK_OPTION):
        return []
    return [Setting(name=server_options.CLOCK_OPTION, value=(clock.start.isoformat(), clock.step), at=clock.at)]


def _tested_arguments(
    server_class: type[Environment],
    server: tree.Name,
    settings: Sequence[Setting],
    changing: Sequence[StepOption],
    folders: Folders,
) -> Mapping[str, Any]:
    """The constant options, converted. A server is made once, so that its own checks run when the model is loaded."""
    names = [option.name for option in changing]
    constants = server_options.convert_settings(server_class, server.name, settings, server.at, folders, names)
    first_values = server_options.first_values(server_class, names)
    with reporting_server_errors(server.at, server.name):
        server_class(**constants, **first_values)

    # The numbers of the changing options are not known yet, but their form and their files can be checked.
    types = server_options.option_types(server_class)
    for option in changing:
        sample = server_options.convert_setting(option.setting(repeat(_ANY_NUMBER)), types[option.name], folders)
        if option.has_text:
            with reporting_server_errors(server.at, server.name), suppress(ValueError):
                server_class(**constants, **{**first_values, option.name: sample})
    return constants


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
