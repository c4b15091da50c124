"""Runs one of vlab's environmental programs over pipes. `vlab_text.py` has the text that is sent and received."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import NoReturn

from numpy.typing import ArrayLike

from lsys.io.leftovers import temporary_prefix
from lsys.limits import Limits
from lsys.protocol import vlab_text
from lsys.protocol.process import Process
from lsys.protocol.programs import ProgramCommand
from lsys.protocol.queries import Queries
from lsys.protocol.remote_server import RemoteServer
from lsys.protocol.server_errors import unexpected_output

_GREETING = b"\x01"
_MAX_LINE_BYTES = 1 << 16


class VlabProgram(RemoteServer):
    """A proxy for a program that speaks vlab's text protocol.

    The program reads a `.e` file too. It is given a temporary file that asks for pipes, and has the lines `settings`.
    `may_print` is for a program that was written for files or shared memory, and so may print to its standard output.
    """

    exit_message = vlab_text.EXIT_MESSAGE

    def __init__(
        self, command: ProgramCommand, *, settings: str, layout: vlab_text.WireLayout, may_print: bool, limits: Limits
    ) -> None:
        program, *arguments = command.resolved()
        scratch_folder = tempfile.mkdtemp(prefix=temporary_prefix())
        e_file = Path(scratch_folder, "pipes.e")
        e_file.write_text(f"communication type: pipes\n{settings}", encoding="utf-8")
        words = [program, *_with_e_file(arguments, e_file)]
        super().__init__(Process(words, limits, folder=command.folder, scratch_folder=scratch_folder))
        self._layout = layout
        self._may_print = may_print

    def handshake(self) -> None:
        self.process.await_greeting(_GREETING)

    def respond(self, queries: Queries) -> ArrayLike:
        """Send all the queries, and read until the program has answered every chunk of them.

        Over pipes, the program needs no acknowledgement of the chunks that it sends itself.
        """
        request = vlab_text.write_request(queries, self._layout)
        self.process.begin_exchange()
        self.process.send(request.text)
        replies = []
        answered_chunks = 0
        while answered_chunks < request.chunk_count:
            lines = self._without_stray_lines(self.process.read_ready_lines(_MAX_LINE_BYTES))
            replies.append(lines)
            answered_chunks += vlab_text.count_answered_chunks(lines)
        return vlab_text.read_answers(b"".join(replies), queries)

    def save_state(self) -> NoReturn:
        raise ValueError("a vlab program cannot save its state")

    def _without_stray_lines(self, lines: bytes) -> bytes:
        """Remove the lines that are not part of the protocol. They go to standard error, if the program may print."""
        stray_lines = vlab_text.STRAY_LINE.findall(lines)
        if not stray_lines:
            return lines
        for line in stray_lines:
            is_broken_reply = b"E(" in line or b"Control:" in line
            if is_broken_reply or not self._may_print:
                raise unexpected_output("an answer", line)
            self.process.relay_to_stderr(line)
        return vlab_text.STRAY_LINE.sub(b"", lines)


def _with_e_file(arguments: list[str], e_file: Path) -> list[str]:
    """The arguments with `-e e_file`, which replaces their own `-e FILE` or else comes first."""
    option = ["-e", str(e_file)]
    if "-e" not in arguments:
        return [*option, *arguments]
    start = arguments.index("-e")
    return [*arguments[:start], *option, *arguments[start + len(option) :]]
