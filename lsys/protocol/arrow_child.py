"""The child's side of the Arrow protocol: runs a Python server in its own process. `arrow_server.py` is lsys's side."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from lsys.engine.runtime.run_cache import RunCache
from lsys.errors import Location, ModelError, Source
from lsys.geometry.shapes import Shapes
from lsys.protocol import arrow_tables, messages, server_options
from lsys.protocol.arrow_tables import QUERY_COLUMNS, SHAPE_PARTS
from lsys.protocol.changing_options import list_changing_options
from lsys.protocol.messages import Message
from lsys.protocol.queries import Queries
from lsys.protocol.server_errors import checked_answer, describe_exception
from lsys.protocol.server_tables import Record, check_record_values

# File descriptors.
_STDIN = 0
_STDOUT = 1
_STDERR = 2

_NOWHERE = Location(Source(name="", text=""), start=0)  # only lsys knows where the model gives the options


class Servable(Protocol):
    """The methods that `serve` calls. Every `Environment` has them, and `Environment.serve` builds on this module."""

    def respond(self, queries: Queries) -> ArrayLike: ...

    def change_options(self, step: int, options: Mapping[str, Any]) -> None: ...

    def save_state(self) -> Mapping[str, NDArray[Any]]: ...

    def restore_state(self, state: Mapping[str, NDArray[Any]]) -> None: ...


def serve(load_class: Callable[[], type[Servable]]) -> None:
    """Reply to lsys's messages until standard input ends.

    `load_class` gives the server's class. It is called only once printing is safe, because an import may print.
    """
    connection = _ParentConnection()
    handler = _MessageHandler(connection, load_class)
    with suppress(EOFError, BrokenPipeError):
        connection.send(Message("lsys", words=(messages.VERSION, "state", "change")))
        while True:
            message = connection.receive()
            try:
                replies = handler.reply_to(message)
            except (Exception, SystemExit) as exception:
                replies = [_error_message(exception)]
            connection.send(*replies)


def _error_message(exception: BaseException) -> Message:
    """The `error` message for an exception. lsys adds the place in the model."""
    if isinstance(exception, ModelError):
        diagnostic = exception.diagnostics[0]
        text = "; ".join(part for part in (diagnostic.message, diagnostic.hint) if part)
    else:
        text = describe_exception(exception)
    valid_unicode = text.encode(errors="replace").decode()  # Arrow refuses lone surrogates, as in some file names
    return Message("error", table=pa.table({"message": [valid_unicode]}))


def _settings_in(message: Message) -> list[server_options.Setting]:
    options = arrow_tables.read_options(message.table)
    return [server_options.Setting(name, value, at=_NOWHERE) for name, value in options.items()]


class _ParentConnection:
    """The pipes to lsys.

    The pipes are moved away from standard input and output, so that not even compiled code can print into them.
    Standard input then reads nothing, and standard output goes to standard error.
    """

    def __init__(self) -> None:
        self._input = os.fdopen(os.dup(_STDIN), "rb")
        self._output = os.fdopen(os.dup(_STDOUT), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
        os.dup2(_STDERR, _STDOUT)
        sys.stdout.flush()
        sys.stdout = sys.stderr

    def send(self, *outgoing: Message) -> None:
        sys.stderr.flush()  # so that lsys has all that the server printed, should this message report an error
        for message in outgoing:
            self._output.writelines(message.encode())
        self._output.flush()

    def receive(self) -> Message:
        """The next message. Raises EOFError if lsys has closed the pipe."""
        line = self._input.readline(messages.MAX_LINE_BYTES)
        if not line:
            raise EOFError
        return messages.read_message(line, self._input.read)

    def fetch(self, name: str) -> pa.Table:
        """Ask lsys for one column or table of the current step."""
        self.send(Message("get", words=(name,)))
        return self.receive().table


class _MessageHandler:
    """Turns each message from lsys into a call of the server."""

    _server: Servable  # is made when the options arrive, in the first message
    _option_types: Mapping[str, Any]  # likewise

    def __init__(self, connection: _ParentConnection, load_class: Callable[[], type[Servable]]) -> None:
        self._connection = connection
        self._load_class = load_class
        self._received_state: dict[str, NDArray[Any]] = {}  # collected until the `restore` message
        self._random: np.random.Generator | None = None
        self._cache = RunCache()

    def reply_to(self, message: Message) -> list[Message]:
        match message.kind:
            case "options":
                self._server = self._make_server(_settings_in(message), changing=message.words)
            case "change":
                self._change_options(int(message.words[0]), _settings_in(message))
            case "step":
                step, query_count, most_params, *_ = message.words  # later versions may add words
                return self._answer_step(step=int(step), query_count=int(query_count), most_params=int(most_params))
            case "save":
                return [*messages.state_messages(self._server.save_state()), Message("done")]
            case "state":
                name, array = messages.read_state_message(message)
                self._received_state[name] = array
                return []
            case "restore":
                state = self._received_state
                self._received_state = {}
                self._server.restore_state(state)
        return [Message("done")]

    def _make_server(self, settings: Sequence[server_options.Setting], changing: Sequence[str]) -> Servable:
        server_class = self._load_class()
        self._option_types = server_options.option_types(server_class)
        allowed = server_options.declared_changes(server_class)
        for name in changing:
            if name not in allowed:
                raise ValueError(f"the option '{name}' cannot change during a run; {list_changing_options(allowed)}")
        arguments = server_options.convert_settings(
            server_class, server_class.__name__, settings, at=_NOWHERE, folders=None, given_later=changing
        )
        return server_class(**arguments, **server_options.first_values(server_class, changing))

    def _change_options(self, step: int, settings: Sequence[server_options.Setting]) -> None:
        values = {}
        for setting in settings:
            annotation = self._option_types[setting.name]
            values[setting.name] = server_options.convert_setting(setting, annotation, folders=None)
        self._server.change_options(step, values)

    def _answer_step(self, *, step: int, query_count: int, most_params: int) -> list[Message]:
        # The generator is sent there and back in each step, so that the run always holds its true state.
        self._random = arrow_tables.restore_generator(self._connection.fetch("random"), self._random)
        records: list[Record] = []
        queries = _FetchedQueries(
            self._connection, step=step, length=query_count, random=self._random, records=records, cache=self._cache
        )
        response = self._server.respond(queries)
        answer = checked_answer(response, query_count=query_count, most_params=most_params)

        replies = []
        for record in records:
            check_record_values(record)  # other values could not be sent; lsys checks the names
            replies.append(Message("record", table=arrow_tables.flatten(record)))
        replies.append(Message("random", table=arrow_tables.generator_table(self._random)))
        replies.append(Message("answer", table=arrow_tables.flatten({"params": answer})))
        return replies


class _FetchedQueries(Queries):
    """Queries that ask lsys for each column when the column is first read. `record` adds to `records`.

    The string is in lsys's process, so there is no `QueryBatch` here, and every column is overridden.
    """

    def __init__(
        self,
        connection: _ParentConnection,
        *,
        step: int,
        length: int,
        random: np.random.Generator,
        records: list[Record],
        cache: RunCache,
    ) -> None:
        self._connection = connection
        self._length = length
        self._records = records
        self._cache = cache
        self.step = step
        self.random = random

    def __len__(self) -> int:
        return self._length

    @staticmethod
    def _fetched_column(name: str) -> Any:
        """A cached property that fetches the column of this name."""

        def fetch(self: _FetchedQueries) -> NDArray[Any]:
            return arrow_tables.unflatten(self._connection.fetch(name), name, QUERY_COLUMNS[name], length=len(self))

        return cached_property(fetch)

    index = _fetched_column("index")
    counts = _fetched_column("counts")
    params = _fetched_column("params")
    position = _fetched_column("position")
    heading = _fetched_column("heading")
    left = _fetched_column("left")
    up = _fetched_column("up")
    width = _fetched_column("width")
    following = _fetched_column("following")
    following_params = _fetched_column("following_params")
    tip = _fetched_column("tip")
    owners = _fetched_column("owners")

    @cached_property
    def names(self) -> NDArray[np.str_]:
        return arrow_tables.unflatten(self._connection.fetch("names"), "names", arrow_tables.TEXT)

    @cached_property
    def shapes(self) -> Shapes:
        return self._fetch_shapes("shapes")

    @cached_property
    def scenery(self) -> Shapes:
        return self._fetch_shapes("scenery")

    def _fetch_shapes(self, group: str) -> Shapes:
        parts = {}
        for part, dtype in SHAPE_PARTS.items():
            table = self._connection.fetch(f"{group}.{part}")
            parts[part] = arrow_tables.unflatten(table, part, dtype)
        return Shapes(**parts)
