"""The messages between lsys and a server in another process. A message is a line of words, and a flat Arrow table.

docs/other-processes.md is their specification.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lsys.protocol.server_errors import ServerError, holds_real_numbers, unexpected_output

VERSION = "1"
MAX_LINE_BYTES = 4096

_FIRST_LINE = re.compile(rb"(?P<table_size>\d{1,15}) +(?P<words>[a-z][ -~]*)\r?\n")  # ` -~` is all printable ASCII


class Message(NamedTuple):
    """One message, in either direction."""

    kind: str
    words: tuple[str, ...] = ()  # those that follow the kind
    table: pa.Table = None

    def encode(self) -> Iterator[bytes | memoryview]:
        """The bytes to send: first the line, and then the table."""
        sink = pa.BufferOutputStream()
        if self.table is not None and self.table.num_columns:
            with pa.ipc.new_stream(sink, self.table.schema) as writer:
                writer.write_table(self.table)
        body = sink.getvalue()
        line = " ".join([str(body.size), self.kind, *self.words])
        yield line.encode() + b"\n"
        yield memoryview(body)


def read_message(line: bytes, read: Callable[[int], bytes]) -> Message:
    """The message that starts with `line`. `read(size)` gives the bytes that follow the line.

    A message without a table gets an empty table.
    """
    match = _FIRST_LINE.fullmatch(line)
    if not match:
        raise unexpected_output("a message", line)
    kind, *words = match["words"].decode().split()
    body = read(int(match["table_size"]))
    try:
        table = pa.ipc.open_stream(body).read_all() if body else pa.table({})
        table.validate(full=True)
    except (pa.ArrowException, OSError, ValueError) as exception:
        raise ServerError(f"its '{kind}' message holds no Arrow stream: {exception}") from exception
    return Message(kind, tuple(words), table)


def numeric_columns(message: Message) -> list[NDArray[Any]]:
    """Copies of the columns of a message's table, which must hold numbers. A missing value becomes NaN."""
    arrays = []
    for name, column in zip(message.table.column_names, message.table.columns, strict=True):
        if not _is_numeric(column.type):
            raise ServerError(f"the column '{name}' of its '{message.kind}' message holds {column.type}, not numbers")
        if column.null_count:
            column = column.cast(pa.float64(), safe=False)
        arrays.append(np.array(column.to_numpy()))
    return arrays


def _is_numeric(arrow_type: pa.DataType) -> bool:
    return bool(pa.types.is_integer(arrow_type) or pa.types.is_floating(arrow_type) or pa.types.is_boolean(arrow_type))


def state_messages(state: Mapping[str, NDArray[Any]]) -> Iterator[Message]:
    """A `state` message for each array of a server's saved state."""
    for name, array in state.items():
        values = np.asarray(array)
        if not holds_real_numbers(values):
            raise ValueError(f"its state '{name}' is not an array of real numbers")
        words = (quote(name), *map(str, values.shape))
        yield Message("state", words, table=pa.table({"values": values.ravel()}))


def read_state_message(message: Message) -> tuple[str, NDArray[Any]]:
    """The name and the array that a `state` message holds."""
    try:
        (values,) = numeric_columns(message)
        name, *lengths = message.words
        shape = [int(length) for length in lengths]
        return unquote(name), values.reshape(shape)
    except ValueError:
        raise ServerError("a 'state' message needs a name, a shape, and one column of that many values") from None
