"""lsys's side of the conversation with a server that speaks Arrow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from lsys.errors import suggestion
from lsys.protocol import messages
from lsys.protocol.messages import COLUMNS, PARTS, Message
from lsys.protocol.process import Process
from lsys.protocol.queries import Queries
from lsys.protocol.remote import RemoteServer
from lsys.protocol.server_errors import ServerError

_SHAPES = [f"{whose}.{part}" for whose in ("shapes", "scenery") for part in (*PARTS, "triangles")]
_TABLES = [*_SHAPES, "names", "seed", "random"]


class ArrowServer(RemoteServer):
    def __init__(self, process: Process, options: Mapping[str, Any]) -> None:
        super().__init__(process)
        self._options, self._keeps_state = options, False

    def greet(self) -> None:
        self.process.await_greeting(b"0 lsys ")
        version, *abilities = self.process.read_lines(messages.LONGEST_LINE).decode(errors="replace").split() or [""]
        if version != messages.VERSION:
            raise ServerError(f"it speaks version {version[:20]!r} of the protocol, and lsys speaks {messages.VERSION}")
        self._keeps_state = "state" in abilities
        self._send(Message("options", (), messages.options_table(self._options)))
        self._receive("done")

    def respond(self, queries: Queries) -> ArrayLike:
        self.process.begin()
        self._send(Message("step", (str(queries.step), str(len(queries)), str(queries.counts.max()))))
        while (message := self._receive("answer", "get", "record", "random")).kind != "answer":
            if message.kind == "get":
                self._send(Message("table", (), _wanted(queries, message.words)))
            elif message.kind == "record":
                queries._records.append(dict(zip(message.table.column_names, messages.numbers(message), strict=True)))
            else:
                messages.random_of(message.table, queries.random)
        columns = messages.numbers(message)
        return np.column_stack(columns) if columns else np.empty((len(queries), 0))

    def save_state(self) -> Mapping[str, NDArray[Any]]:
        entries = []
        with self._exchanging_state():
            self._send(Message("save"))
            while (message := self._receive("done", "state")).kind == "state":
                entries.append(message)
        return dict(map(messages.state_entry, entries))

    def restore_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        with self._exchanging_state():
            self._send(*messages.state_messages(state), Message("restore"))
            self._receive("done")

    @contextmanager
    def _exchanging_state(self) -> Iterator[None]:
        if not self._keeps_state:
            raise ValueError("this program does not say that it can save and restore its state")
        self.process.begin()
        try:
            yield
        except (ServerError, KeyboardInterrupt):
            self.process.kill()  # the rest of its reply would be taken for the next step's
            raise

    def _send(self, *sent: Message) -> None:
        for message in sent:
            for piece in message.encoded():
                self.process.send(piece)

    def _receive(self, *kinds: str) -> Message:
        message = messages.decoded(self.process.read_lines(messages.LONGEST_LINE), self.process.read)
        if message.kind == "error":
            texts = message.table.column(0).to_pylist() if message.table.num_columns else message.words
            raise ValueError(" ".join(map(str, texts)))
        if message.kind not in kinds:
            raise ServerError(f"expected the message '{kinds[0]}', but the program sent '{message.kind}'")
        return message


def _wanted(queries: Queries, names: Sequence[str]) -> pa.Table:
    for name in names:
        if name not in COLUMNS and name not in _TABLES:
            hint = suggestion(name, [*COLUMNS, *_TABLES])
            raise ServerError(f"it asks for '{name}', which is no column or table; {hint}".removesuffix("; "))
        if name in _TABLES and len(names) > 1:
            raise ServerError(f"it must ask for '{name}' alone, as that is a table with rows of its own")
    match names:
        case ["seed"]:
            return messages.flat({"seed": queries.random.integers(2**31, size=1, dtype=np.int32)})
        case ["random"]:
            return messages.random_table(queries.random)
        case [name] if name in _SHAPES:
            whose, part = name.split(".")
            return messages.flat({part: getattr(getattr(queries, whose), part)})
    return messages.flat({name: getattr(queries, name) for name in names})
