"""The messages between lsys and a server in another process: a line of words, and a flat Arrow table.

docs/other-processes.md is their specification.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lsys.geometry import shapes
from lsys.protocol.server_errors import ServerError

VERSION = "1"
LONGEST_LINE = 4096
POINT = np.dtype((np.float64, (3,)))
COLUMNS = {
    **dict.fromkeys(("index", "counts", "owners"), np.dtype(np.int64)),
    **dict.fromkeys(("params", "following_params", "width"), np.dtype(np.float64)),
    **dict.fromkeys(("position", "heading", "left", "up", "tip"), POINT),
    "following": np.dtype(np.str_),
}
PARTS = {
    "segments": shapes.SEGMENT,
    "spheres": shapes.SPHERE,
    "discs": shapes.DISC,
    "polygons": shapes.POLYGON,
    "vertices": POINT,
    "facets": shapes.FACET,
    "nodes": shapes.NODE,
    "pens": shapes.PEN,
}
_NUMBERED = ("params", "following_params", "nodes", "uv")  # the last axis of all others is x, y, z
_LINE = re.compile(rb"(\d{1,15}) +([a-z][ -~]*)\r?\n")


class Message(NamedTuple):
    kind: str
    words: tuple[str, ...] = ()
    table: pa.Table = None

    def encoded(self) -> Iterator[bytes | memoryview]:
        sink = pa.BufferOutputStream()
        if self.table is not None and self.table.num_columns:
            with pa.ipc.new_stream(sink, self.table.schema) as writer:
                writer.write_table(self.table)
        body = sink.getvalue()
        yield " ".join([str(body.size), self.kind, *self.words]).encode() + b"\n"
        yield memoryview(body)


def decoded(line: bytes, read: Callable[[int], bytes]) -> Message:
    """The message that starts with `line`. One without a table is given an empty one."""
    if not (found := _LINE.fullmatch(line)):
        raise ServerError(f"expected a message, but the program wrote {line[:60].decode(errors='replace')!r}")
    kind, *words = found[2].decode().split()
    body = read(int(found[1]))
    try:
        table = pa.ipc.open_stream(body).read_all() if body else pa.table({})
        table.validate(full=True)
    except (pa.ArrowException, OSError, ValueError) as fault:
        raise ServerError(f"its '{kind}' message holds no Arrow stream: {fault}") from fault
    return Message(kind, tuple(words), table)


def flat(arrays: Mapping[str, NDArray[Any]]) -> pa.Table:
    """A column for each number in a row: `position_x`, `params_1`, `corners_2_z`. Records give their fields."""
    columns = {}
    for name, array in arrays.items():
        for label, column in _columns(name, array):
            columns[label] = pa.array(np.ascontiguousarray(column))
    return pa.table(columns)


def rebuilt(table: pa.Table, name: str, dtype: np.dtype[Any], count: int | None = None) -> NDArray[Any]:
    """The array that `flat` was given. `count` is its length, which a table without columns cannot tell."""
    if dtype.kind == "U":
        return np.array(table[name].to_pylist(), np.str_)
    rows = table.num_rows if count is None else count
    array = np.zeros((rows, table.num_columns) if name.endswith("params") else rows, dtype)
    for label, column in _columns(name, array):
        column[:] = table[label].to_numpy()
    return array


def _columns(name: str, array: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _columns(field, array[field])
    elif array.ndim == 1:
        yield name, array
    else:
        for index in range(array.shape[1]):
            suffix = index + 1 if array.ndim > 2 or name in _NUMBERED else "xyz"[index]
            yield from _columns(f"{name}_{suffix}", array[:, index])


def numbers(message: Message) -> list[NDArray[Any]]:
    """The table's columns, as arrays of their own. A missing value becomes NaN."""
    arrays = []
    for name, column in zip(message.table.column_names, message.table.columns, strict=True):
        kind = column.type
        if not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)):
            raise ServerError(f"the column '{name}' of its '{message.kind}' message holds {kind}, not numbers")
        arrays.append(np.array((column.cast(pa.float64(), safe=False) if column.null_count else column).to_numpy()))
    return arrays


def options_table(options: Mapping[str, Any]) -> pa.Table:
    """One row. A list that Arrow has no type for, as it mixes numbers, text or lists, goes as JSON."""
    fields, columns = [], []
    for name, value in options.items():
        column, note = pa.array([json.dumps(value)]), {"encoding": "json"}
        with suppress(pa.ArrowException):
            if _as_tuples((plain := pa.array([value]))[0].as_py()) == value or not isinstance(value, tuple):
                column, note = plain, {}
        fields.append(pa.field(name, column.type, metadata=note))
        columns.append(column)
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def options_of(table: pa.Table) -> dict[str, object]:
    values = {field: table[field.name][0].as_py() for field in table.schema}
    return {field.name: _as_tuples(json.loads(value) if field.metadata else value) for field, value in values.items()}


def _as_tuples(value: object) -> object:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def state_messages(state: Mapping[str, NDArray[Any]]) -> Iterator[Message]:
    for name, array in state.items():
        values = np.asarray(array)
        if values.dtype.kind not in "biuf":
            raise ValueError(f"its state '{name}' is not an array of real numbers")
        yield Message("state", (quote(name), *map(str, values.shape)), pa.table({"values": values.ravel()}))


def state_entry(message: Message) -> tuple[str, NDArray[Any]]:
    try:
        (name, *shape), (values,) = message.words, numbers(message)
        return unquote(name), values.reshape([int(length) for length in shape])
    except ValueError:
        raise ServerError("a 'state' message needs a name, a shape, and one column of that many values") from None


def random_table(random: np.random.Generator) -> pa.Table:
    """All of a NumPy generator, as JSON, because its numbers are wider than Arrow's."""
    sequence: Any = random.bit_generator.seed_seq
    return pa.table({"random": [json.dumps([random.bit_generator.state, sequence.state])]})


def random_of(table: pa.Table, random: np.random.Generator | None) -> np.random.Generator:
    """Bring `random`, or a new generator, to the state in the table."""
    try:
        state, origin = json.loads(table["random"][0].as_py())
        random = random or np.random.default_rng(np.random.SeedSequence(**origin))
        random.bit_generator.state = state
        sequence: Any = random.bit_generator.seed_seq
        sequence.spawn(max(origin["n_children_spawned"] - sequence.n_children_spawned, 0))
    except (LookupError, TypeError, ValueError, OverflowError):
        raise ServerError("a 'random' message must hold a generator's state, as 'get random' gives it") from None
    return random
