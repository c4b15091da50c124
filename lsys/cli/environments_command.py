"""`lsys environments`."""

from __future__ import annotations

import inspect

from lsys.errors import ModelError, UsageError, suggestion
from lsys.protocol import registry, server_options


def list_servers() -> None:
    names = sorted(registry.installed())
    for name in names:
        try:
            summary = (inspect.getdoc(registry.find(name, name)) or "").partition("\n")[0]
        except ModelError as fault:
            summary = fault.diagnostics[0].message
        print(f"{name:{max(map(len, names))}}  {summary}")
    print("\nSee a server's queries and options with 'lsys environments NAME'.")


def describe_server(name: str) -> None:
    if name not in registry.installed():
        hint = suggestion(name, registry.installed()) or "'lsys environments' lists them"
        raise UsageError(f"there is no server called '{name}'; {hint}")
    server = registry.find(name, name)
    print(f"environment NAME: {name}(OPTIONS)\n\n{inspect.getdoc(server)}\n\nOptions:")
    for line in server_options.summary(server) or ["none"]:
        print(f"  {line}")
