"""Finds installed servers, ours and others' alike, through the `lsys.environments` entry points."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from lsys.errors import Location, error, suggestion
from lsys.protocol.environment import Environment
from lsys.protocol.server_errors import blaming

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint


@cache
def installed() -> dict[str, EntryPoint]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group="lsys.environments")}


def find(name: str, at: Location | str) -> type[Environment]:
    if name not in installed():
        hint = suggestion(name, installed()) or f"installed: {', '.join(sorted(installed())) or 'none'}"
        raise error(at, f"there is no environment server called '{name}'", hint)
    with blaming(at, f"the server '{name}' cannot be loaded"):
        server = installed()[name].load()
    if not (isinstance(server, type) and issubclass(server, Environment)):
        raise error(at, f"the server '{name}' is not a subclass of lsys.Environment")
    return server
