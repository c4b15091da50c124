"""A Python server's side of the conversation with lsys. Run as a module, it serves the class that it is given."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lsys.errors import Location, ModelError, Source
from lsys.geometry.shapes import Shapes
from lsys.protocol import messages, server_options
from lsys.protocol.environment import Environment
from lsys.protocol.messages import COLUMNS, PARTS, Message
from lsys.protocol.queries import Queries
from lsys.protocol.server_errors import checked, described


class _Pipes:
    """Takes standard input and output for itself, so that not even compiled code can print into the stream."""

    def __init__(self) -> None:
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout.flush()
        sys.stdout = sys.stderr

    def send(self, *sent: Message) -> None:
        sys.stderr.flush()
        for message in sent:
            self._output.writelines(message.encoded())
        self._output.flush()

    def receive(self) -> Message:
        if not (line := self._input.readline(messages.LONGEST_LINE)):
            raise EOFError
        return messages.decoded(line, self._input.read)

    def get(self, name: str) -> pa.Table:
        self.send(Message("get", (name,)))
        return self.receive().table


def _column(name: str) -> Any:
    return cached_property(lambda self: messages.rebuilt(self._get(name), name, COLUMNS[name], len(self)))


class _FetchedQueries(Queries):
    """Asks lsys for each column when it is first read."""

    def __init__(self, get: Callable[[str], pa.Table], step: int, count: int, random: np.random.Generator) -> None:
        self._get, self._count, self._records = get, count, []
        self.step, self.random = step, random

    def __len__(self) -> int:
        return self._count

    index, owners = _column("index"), _column("owners")
    counts, params = _column("counts"), _column("params")
    position, tip, width = _column("position"), _column("tip"), _column("width")
    heading, left, up = _column("heading"), _column("left"), _column("up")
    following, following_params = _column("following"), _column("following_params")

    @cached_property
    def names(self) -> NDArray[np.str_]:
        return messages.rebuilt(self._get("names"), "names", np.dtype(np.str_))

    @cached_property
    def shapes(self) -> Shapes:
        return self._shapes_of("shapes")

    @cached_property
    def scenery(self) -> Shapes:
        return self._shapes_of("scenery")

    def _shapes_of(self, whose: str) -> Shapes:
        return Shapes(**{name: messages.rebuilt(self._get(f"{whose}.{name}"), name, PARTS[name]) for name in PARTS})


class _Session:
    def __init__(self, pipes: _Pipes, find: Callable[[], type[Environment]]) -> None:
        self._pipes, self._find = pipes, find
        self._state: dict[str, NDArray[Any]] = {}
        self._random: np.random.Generator | None = None

    def replies(self, message: Message) -> list[Message]:
        match message.kind:
            case "options":
                self._server = self._make(messages.options_of(message.table))
            case "step":
                return self._step(*map(int, message.words[:3]))
            case "save":
                return [*messages.state_messages(self._server.save_state()), Message("done")]
            case "state":
                self._state.update([messages.state_entry(message)])
                return []
            case "restore":
                state, self._state = self._state, {}
                self._server.restore_state(state)
        return [Message("done")]

    def _make(self, values: dict[str, object]) -> Environment:
        server, nowhere = self._find(), Location(Source("", ""), 0)
        settings = [server_options.Setting(name, value, nowhere) for name, value in values.items()]
        return server(**server_options.arguments(server, server.__name__, settings, nowhere, None))

    def _step(self, step: int, count: int, widest: int) -> list[Message]:
        # The generator goes back and forth, so that the run always holds its true state.
        self._random = messages.random_of(self._pipes.get("random"), self._random)
        queries = _FetchedQueries(self._pipes.get, step, count, self._random)
        answer = checked(self._server.respond(queries), count, widest)
        if any(
            column.ndim != 1 or column.dtype.kind not in "biuf" for rows in queries._records for column in rows.values()
        ):
            raise ValueError("it must record the same columns of numbers each time, and no 'step'")
        return [
            *(Message("record", (), messages.flat(rows)) for rows in queries._records),
            Message("random", (), messages.random_table(self._random)),
            Message("answer", (), messages.flat({"params": answer})),
        ]


def serve(find: Callable[[], type[Environment]]) -> None:
    """Answer until standard input ends. `find` is called only once printing is safe."""
    pipes = _Pipes()
    session = _Session(pipes, find)
    with suppress(EOFError, BrokenPipeError):
        pipes.send(Message("lsys", (messages.VERSION, "state")))
        while True:
            message = pipes.receive()
            try:
                replies = session.replies(message)
            except ModelError as fault:
                replies = [_complaint("; ".join(filter(None, fault.diagnostics[0][2:])))]
            except (Exception, SystemExit) as fault:
                replies = [_complaint(described(fault))]
            pipes.send(*replies)


def _complaint(text: str) -> Message:
    return Message("error", (), pa.table({"message": [text.encode(errors="replace").decode()]}))


if __name__ == "__main__":
    from importlib.metadata import EntryPoint

    from lsys.protocol import python_server

    python_server.serve(EntryPoint("", sys.argv[1], "").load)
