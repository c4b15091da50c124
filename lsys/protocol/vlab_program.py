"""Runs an environmental program of vlab's over pipes."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import NoReturn

from numpy.typing import ArrayLike

from lsys.limits import Limits
from lsys.protocol import vlab_text
from lsys.protocol.process import Process
from lsys.protocol.programs import ProgramCommand
from lsys.protocol.queries import Queries
from lsys.protocol.remote import RemoteServer
from lsys.protocol.server_errors import ServerError

_LONGEST_LINE = 1 << 16


class VlabProgram(RemoteServer):
    """The program reads the `.e` file too, so it is given one with these `settings`, which asks for pipes.

    One that was meant for files or shared memory `may_print` to its standard output.
    """

    farewell = b"Control: %d 0\n" % vlab_text.EXIT

    def __init__(
        self, command: ProgramCommand, settings: str, layout: vlab_text.WireLayout, may_print: bool, limits: Limits
    ) -> None:
        program, *arguments = command.resolved()
        file = Path(tempfile.mkdtemp(prefix="lsys-"), "pipes.e")
        file.write_text(f"communication type: pipes\n{settings}", encoding="utf-8")
        place = arguments.index("-e") if "-e" in arguments else 0
        arguments[place : place + 2 * ("-e" in arguments)] = ["-e", str(file)]
        super().__init__(Process([program, *arguments], limits, command.folder, scratch=str(file.parent)))
        self._layout, self._may_print = layout, may_print

    def greet(self) -> None:
        self.process.await_greeting(b"\x01")

    def respond(self, queries: Queries) -> ArrayLike:
        text, unanswered = vlab_text.written(queries, self._layout)
        self.process.begin()
        self.process.send(text)
        # The program ends its reply to each chunk with LAST_CHUNK. Over pipes it awaits no word on chunks of its own.
        replies = []
        while unanswered > 0:
            replies.append(self._without_strays(self.process.read_lines(_LONGEST_LINE, all_ready=True)))
            unanswered -= sum(bool(int(flag) & vlab_text.LAST_CHUNK) for flag in vlab_text.CONTROL.findall(replies[-1]))
        return vlab_text.answers(b"".join(replies), queries)

    def save_state(self) -> NoReturn:
        raise ValueError("a vlab program cannot save its state")

    def _without_strays(self, lines: bytes) -> bytes:
        strays = vlab_text.STRAY.findall(lines)
        for line in strays:
            if not self._may_print or b"E(" in line or b"Control:" in line:
                raise ServerError(f"expected an answer, but the program wrote {line[:60].decode(errors='replace')!r}")
            self.process.tell(line)
        return vlab_text.STRAY.sub(b"", lines) if strays else lines
