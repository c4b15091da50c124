"""Starts a run's servers, and ends those that run in other processes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from lsys.protocol.environment import Environment
from lsys.protocol.remote_server import RemoteServer
from lsys.protocol.server_errors import reporting_server_errors

if TYPE_CHECKING:
    from lsys.protocol.service import Service


@contextmanager
def start_servers(
    services: Iterable[Service], given: Mapping[str, Environment]
) -> Iterator[list[tuple[Service, Environment]]]:
    """Yield each service with its server, ready to answer. `given` are the servers that come from Python.

    If a server fails to start, or the block raises, the processes that were started are killed.
    """
    servers = []
    with ExitStack() as on_failure:
        for service in services:
            if service.name in given:
                servers.append((service, given[service.name]))
            elif service.make:
                who = f"environment '{service.label}', before step 1"
                with reporting_server_errors(service.at, who):
                    server = service.make()
                if isinstance(server, RemoteServer):
                    on_failure.callback(server.process.kill)
                    with reporting_server_errors(service.at, who, hint=server.process.stderr_hint):
                        server.handshake()
                servers.append((service, server))
        yield servers
        on_failure.pop_all()


def close_servers(servers: Iterable[Environment], gently: bool = True) -> None:
    """End the servers that run in other processes. Unless `gently`, they get no time to exit by themselves."""
    with ExitStack() as closing:  # so that the rest are ended even if Ctrl-C comes while one is closing
        for server in servers:
            if isinstance(server, RemoteServer):
                closing.callback(server.close if gently else server.process.kill)
