"""The base class of the objects that stand in for servers in other processes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lsys.protocol.environment import Environment

if TYPE_CHECKING:
    from lsys.protocol.process import Process


class RemoteServer(Environment):
    """A proxy for a server that runs in `process`. Each subclass speaks one protocol."""

    exit_message = b""  # is sent just before the process's input ends

    def __init__(self, process: Process) -> None:
        self.process = process

    def handshake(self) -> None:
        """Wait until the server is ready for its first step."""

    def close(self) -> None:
        """Ask the server to exit, and kill the server's process if it does not."""
        self.process.close(self.exit_message)


def stderr_hint(server: Environment) -> str:
    """The end of a server's standard error, as the hint of a message. Empty for a server in lsys's own process."""
    if isinstance(server, RemoteServer):
        return server.process.stderr_hint()
    return ""
