"""A model's link to one server, as a declaration or a `.e` file describes it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import NDArray

from lsys.language import syntax as tree
from lsys.language.diagnostics import Location
from lsys.language.files import Folders
from lsys.protocol import options, registry
from lsys.protocol.environment import Environment


def unchanged(_column: str, values: NDArray[Any]) -> NDArray[Any]:
    return values


class Service(NamedTuple):
    name: str  # as in `?E.name`; empty for the server of a `.e` file
    label: str  # for messages
    at: Location
    make: Callable[[], Environment] | None  # None if the server is to be passed to `start`
    transmit: Callable[[str, NDArray[Any]], NDArray[Any]] = unchanged  # what reaches the server of a column


def declared(declaration: tree.EnvironmentDeclaration, folders: Folders) -> Service:
    name, server_name, at = declaration.name, declaration.server, declaration.at
    if server_name is None:
        return Service(name, name, at, None)
    server = registry.find(server_name.name, server_name.at)
    settings = [options.Setting(key.name, options.evaluate(value), key.at) for key, value in declaration.options]
    return Service(
        name, name, at, partial(server, **options.check(server, server_name.name, settings, server_name.at, folders))
    )
