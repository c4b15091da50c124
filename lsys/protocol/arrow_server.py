"""lsys's side of the Arrow protocol: the proxy for a server in another process. `arrow_child.py` is the other side."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from lsys.errors import suggestion
from lsys.protocol import arrow_tables, messages
from lsys.protocol.arrow_tables import QUERY_COLUMNS, SHAPE_PARTS
from lsys.protocol.messages import Message
from lsys.protocol.process import Process
from lsys.protocol.queries import Queries, batch_of
from lsys.protocol.remote_server import RemoteServer
from lsys.protocol.server_errors import ServerError
from lsys.protocol.server_options import as_written

_GREETING = b"0 lsys "  # the start of the server's first message; the version and the server's abilities follow
_QUOTED_VERSION_CHARACTERS = 20
_SEED_BOUND = 2**31  # a seed fits a signed 32-bit integer, which is all that R has

# What a server can ask for, besides the columns. Each of these tables has rows of its own.
_SHAPE_TABLES = [f"{group}.{part}" for group in ("shapes", "scenery") for part in (*SHAPE_PARTS, "triangles")]
_TABLES = [*_SHAPE_TABLES, "names", "seed", "random"]


class ArrowServer(RemoteServer):
    """A proxy that passes each call on to a process that speaks the Arrow protocol."""

    def __init__(self, process: Process, options: Mapping[str, Any], changing: Sequence[str]) -> None:
        super().__init__(process)
        self._options = options
        self._changing = tuple(changing)  # the names of the options that are sent before each step
        self._can_save_state = False

    def handshake(self) -> None:
        """Wait for the greeting, check the version, and send the options."""
        self.process.await_greeting(_GREETING)
        words = self.process.read_line(messages.MAX_LINE_BYTES).decode(errors="replace").split()
        version = words[0] if words else ""
        abilities = words[1:]
        if version != messages.VERSION:
            shown = version[:_QUOTED_VERSION_CHARACTERS]
            raise ServerError(f"it speaks version {shown!r} of the protocol, and lsys speaks {messages.VERSION}")
        self._can_save_state = "state" in abilities
        if self._changing and "change" not in abilities:
            raise ServerError(
                f"the option '{self._changing[0]}' must be a constant, "
                "because this program's greeting does not say that its options can change"
            )
        self._send(Message("options", words=self._changing, table=_options_table(self._options)))
        self._receive("done")

    def change_options(self, step: int, options: Mapping[str, Any]) -> None:
        self.process.begin_exchange()
        self._send(Message("change", words=(str(step),), table=_options_table(options)))
        self._receive("done")

    def respond(self, queries: Queries) -> ArrayLike:
        """Announce the step, and then serve the server's requests until its answer comes."""
        self.process.begin_exchange()
        self._send(Message("step", words=(str(queries.step), str(len(queries)), str(queries.counts.max()))))
        while True:
            message = self._receive("answer", "get", "record", "random")
            match message.kind:
                case "get":
                    self._send(Message("table", table=_requested_table(queries, message.words)))
                case "record":
                    record = dict(zip(message.table.column_names, messages.numeric_columns(message), strict=True))
                    batch_of(queries).records.append(record)
                case "random":
                    arrow_tables.restore_generator(message.table, queries.random)
                case "answer":
                    columns = messages.numeric_columns(message)
                    return np.column_stack(columns) if columns else np.empty((len(queries), 0))

    def save_state(self) -> Mapping[str, NDArray[Any]]:
        received = []
        with self._exchanging_state():
            self._send(Message("save"))
            while (message := self._receive("done", "state")).kind == "state":
                received.append(message)
        return dict(map(messages.read_state_message, received))

    def restore_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        with self._exchanging_state():
            self._send(*messages.state_messages(state), Message("restore"))
            self._receive("done")

    @contextmanager
    def _exchanging_state(self) -> Iterator[None]:
        """Begin an exchange about the server's state. If the exchange breaks off, the process is killed."""
        if not self._can_save_state:
            raise ValueError("this program does not say that it can save and restore its state")
        self.process.begin_exchange()
        try:
            yield
        except (ServerError, KeyboardInterrupt):
            self.process.kill()  # the rest of its reply would be mistaken for the reply to the next step
            raise

    def _send(self, *outgoing: Message) -> None:
        for message in outgoing:
            for piece in message.encode():
                self.process.send(piece)

    def _receive(self, *kinds: str) -> Message:
        """The next message, which must be of one of these kinds. The server's `error` message raises ValueError."""
        line = self.process.read_line(messages.MAX_LINE_BYTES)
        message = messages.read_message(line, self.process.read)
        if message.kind == "error":
            texts = message.table.column(0).to_pylist() if message.table.num_columns else message.words
            raise ValueError(" ".join(map(str, texts)))
        if message.kind not in kinds:
            raise ServerError(f"expected the message '{kinds[0]}', but the program sent '{message.kind}'")
        return message


def _options_table(options: Mapping[str, Any]) -> pa.Table:
    """Options as a model gives them. A Python child converts them again."""
    return arrow_tables.options_table({name: as_written(value) for name, value in options.items()})


def _requested_table(queries: Queries, names: Sequence[str]) -> pa.Table:
    """The reply to a `get` message."""
    _check_request(names)
    match names:
        case ["seed"]:
            return arrow_tables.flatten({"seed": queries.random.integers(_SEED_BOUND, size=1, dtype=np.int32)})
        case ["random"]:
            return arrow_tables.generator_table(queries.random)
        case [name] if name in _SHAPE_TABLES:
            group, part = name.split(".")
            shapes = getattr(queries, group)
            return arrow_tables.flatten({part: getattr(shapes, part)})
    return arrow_tables.flatten({name: getattr(queries, name) for name in names})


def _check_request(names: Sequence[str]) -> None:
    """Raise ServerError unless the names are all columns, or are just one table."""
    for name in names:
        if name not in QUERY_COLUMNS and name not in _TABLES:
            message = f"it asks for '{name}', which is no column or table"
            hint = suggestion(name, [*QUERY_COLUMNS, *_TABLES])
            raise ServerError(f"{message}; {hint}" if hint else message)
        if name in _TABLES and len(names) > 1:
            raise ServerError(f"it must ask for '{name}' alone, as that is a table with rows of its own")
