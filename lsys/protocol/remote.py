"""The life of a run's servers in other processes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from lsys.protocol.environment import Environment
from lsys.protocol.server_errors import blaming

if TYPE_CHECKING:
    from lsys.protocol.process import Process
    from lsys.protocol.service import Service


class RemoteServer(Environment):
    """Stands in for a server that runs in `process`."""

    farewell = b""

    def __init__(self, process: Process) -> None:
        self.process = process

    def greet(self) -> None:
        """Wait until the server is ready for its first step."""


@contextmanager
def starting(
    services: Iterable[Service], given: Mapping[str, Environment]
) -> Iterator[list[tuple[Service, Environment]]]:
    """Each service with its server, ready to answer. If one fails, or the block does, no process is left."""
    servers = []
    with ExitStack() as started:
        for service in services:
            if service.name in given:
                servers.append((service, given[service.name]))
            elif service.make:
                who = f"environment '{service.label}', before step 1"
                with blaming(service.at, who):
                    servers.append((service, server := service.make()))
                if isinstance(server, RemoteServer):
                    started.callback(server.process.kill)
                    with blaming(service.at, who, server.process.last_words):
                        server.greet()
        yield servers
        started.pop_all()


def close(servers: Iterable[Environment], gently: bool = True) -> None:
    """End the processes of those that have one."""
    with ExitStack() as closing:  # so that Ctrl-C while one is closing does not spare the rest
        for server in servers:
            if isinstance(server, RemoteServer):
                closing.callback(partial(server.process.close, server.farewell) if gently else server.process.kill)


def last_words(server: Environment) -> str:
    return server.process.last_words() if isinstance(server, RemoteServer) else ""
