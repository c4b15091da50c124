"""Gives a run's servers the values of their changing options, before each step."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from lsys.errors import ModelError, error
from lsys.protocol import server_options
from lsys.protocol.changing_options import list_changing_options
from lsys.protocol.environment import Environment
from lsys.protocol.remote_server import RemoteServer, stderr_hint
from lsys.protocol.server_errors import reporting_server_errors
from lsys.protocol.server_options import Setting

if TYPE_CHECKING:
    from lsys.engine.runtime.machine import Machine
    from lsys.io.text_files import Folders
    from lsys.protocol.service import Service


class OptionFeed:
    """The changing options of all servers of one run. The servers are in the order of the model's services."""

    def __init__(self, servers: Sequence[tuple[Service, Environment]], folders: Folders) -> None:
        self._receivers = [_Receiver(service, server, folders) for service, server in servers if service.step_options]

    def before_step(self, machine: Machine) -> None:
        """Compute the options for the machine's next step, and give them to the servers."""
        numbers = iter(machine.option_values())
        for receiver in self._receivers:
            receiver.update(machine.steps + 1, numbers)


class _Receiver:
    """One server that has options to be given before each step."""

    def __init__(self, service: Service, server: Environment, folders: Folders) -> None:
        self._service = service
        self._server = server
        self._folders = folders

        self._wanted = {option.name for option in service.step_options}
        server_class = service.server_class
        if not isinstance(server, RemoteServer):
            server_class = type(server)
            self._wanted &= set(server.changing_options)
        self._types = server_options.option_types(server_class) if server_class else {}

        # A server from Python may replace the one that the line names, whose options then need not suit it.
        if service.make is None:
            self._check_all_are_wanted()

    def _check_all_are_wanted(self) -> None:
        for option in self._service.step_options:
            if option.name not in self._wanted:
                message = f"the server for '{self._service.label}' has no '{option.name}' in its changing_options"
                raise error(option.at, message, list_changing_options(self._server.changing_options))

    def update(self, step: int, numbers: Iterator[float]) -> None:
        """Give the server its options for a step. The values of their expressions are the next of `numbers`."""
        settings = [option.setting(numbers) for option in self._service.step_options]
        settings = [setting for setting in settings if setting.name in self._wanted]
        if not settings:
            return
        values = {setting.name: self._convert(setting, step) for setting in settings}
        with reporting_server_errors(self._service.at, self._who(step), hint=partial(stderr_hint, self._server)):
            try:
                self._server.change_options(step, values)
            except ValueError as refusal:
                culprit = self._find_culprit(settings, values, step, reason=str(refusal))
                raise self._error(culprit, step, str(refusal)) from refusal

    def _convert(self, setting: Setting, step: int) -> Any:
        """The value as the type that the server wants. It gets the same checks as a constant."""
        if not _is_finite(setting.value):
            raise self._error(setting, step, "this does not give a finite number")
        try:
            return server_options.convert_setting(setting, self._types.get(setting.name, Any), self._folders)
        except ModelError as failure:
            raise self._error(setting, step, failure.diagnostics[0].message) from None

    def _find_culprit(
        self, settings: Sequence[Setting], values: Mapping[str, Any], step: int, *, reason: str
    ) -> Setting:
        """The option for which the server has refused a change. The run has failed, so they can be tried one by one."""
        *others, last = settings
        for setting in others:
            try:
                self._server.change_options(step, {setting.name: values[setting.name]})
            except ValueError as refusal:
                if str(refusal) == reason:
                    return setting
        return last

    def _error(self, setting: Setting, step: int, reason: str) -> ModelError:
        value = server_options.format_value(setting.value)
        return error(setting.at, f"{self._who(step)}: {setting.name} = {value}: {reason}")

    def _who(self, step: int) -> str:
        return f"environment '{self._service.label}', in step {step}"


def _is_finite(value: object) -> bool:
    """Whether all the numbers in an option's value are finite."""
    if isinstance(value, tuple):
        return all(map(_is_finite, value))
    return not isinstance(value, float) or math.isfinite(value)
