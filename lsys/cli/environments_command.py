"""`lsys environments`: lists the installed servers, or describes one."""

from __future__ import annotations

import inspect

from lsys.errors import ModelError, UsageError, suggestion
from lsys.protocol import registry, server_options


def list_servers() -> None:
    """Print a line for each installed server."""
    names = sorted(registry.installed())
    name_width = max(map(len, names), default=0)
    for name in names:
        print(f"{name:{name_width}}  {_summary_line(name)}")
    print("\nSee a server's queries and options with 'lsys environments NAME'.")


def _summary_line(name: str) -> str:
    """The first line of a server's docstring, or the reason why the server cannot be loaded."""
    try:
        server = registry.load_server_class(name, name)
    except ModelError as failure:
        return failure.diagnostics[0].message
    docstring = inspect.getdoc(server) or ""
    return docstring.partition("\n")[0]


def describe_server(name: str) -> None:
    """Print a server's docstring and its options."""
    installed = registry.installed()
    if name not in installed:
        hint = suggestion(name, installed) or "'lsys environments' lists them"
        raise UsageError(f"there is no server called '{name}'; {hint}")
    server = registry.load_server_class(name, name)
    print(f"environment NAME: {name}(OPTIONS)\n\n{inspect.getdoc(server)}\n\nOptions:")
    for line in server_options.describe_options(server) or ["none"]:
        print(f"  {line}")
    if server.changing_options:
        print(f"\nOptions that can change from step to step: {', '.join(server.changing_options)}")
