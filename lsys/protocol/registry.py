"""Finds the installed servers through the `lsys.environments` entry points. lsys's own servers are found so too."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from lsys.errors import Location, error, suggestion
from lsys.protocol.environment import Environment
from lsys.protocol.server_errors import reporting_server_errors

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint


@cache
def installed() -> dict[str, EntryPoint]:
    """The entry point of each installed server, by the server's name."""
    from importlib.metadata import entry_points  # slow to import, and most models name no server

    return {entry.name: entry for entry in entry_points(group="lsys.environments")}


def load_server_class(name: str, at: Location | str) -> type[Environment]:
    """Import the class of an installed server. An error is reported at `at`."""
    if name not in installed():
        listed = ", ".join(sorted(installed())) or "none"
        hint = suggestion(name, installed()) or f"installed: {listed}"
        raise error(at, f"there is no environment server called '{name}'", hint)
    with reporting_server_errors(at, f"the server '{name}' cannot be loaded"):
        server_class = installed()[name].load()
    if not (isinstance(server_class, type) and issubclass(server_class, Environment)):
        raise error(at, f"the server '{name}' is not a subclass of lsys.Environment")
    return server_class
