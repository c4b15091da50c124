"""Converts columns, options and random generators to the flat Arrow tables that messages carry, and back.

docs/other-processes.md specifies the names of the tables' columns.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lsys.geometry import shapes
from lsys.protocol.server_errors import ServerError

_INTEGER = np.dtype(np.int64)
_FLOAT = np.dtype(np.float64)
_POINT = np.dtype((np.float64, (3,)))
TEXT = np.dtype(np.str_)

# The attributes of `Queries` that have a row for each query.
QUERY_COLUMNS: Mapping[str, np.dtype[Any]] = {
    "index": _INTEGER,
    "counts": _INTEGER,
    "owners": _INTEGER,
    "params": _FLOAT,
    "following_params": _FLOAT,
    "width": _FLOAT,
    "position": _POINT,
    "heading": _POINT,
    "left": _POINT,
    "up": _POINT,
    "tip": _POINT,
    "following": TEXT,
}
# The fields of `Shapes`.
SHAPE_PARTS: Mapping[str, np.dtype[Any]] = {
    "segments": shapes.SEGMENT,
    "spheres": shapes.SPHERE,
    "discs": shapes.DISC,
    "polygons": shapes.POLYGON,
    "vertices": _POINT,
    "facets": shapes.FACET,
    "nodes": shapes.NODE,
    "pens": shapes.PEN,
}
_PARAMETER_TABLES = ("params", "following_params")  # their width varies from step to step
_NUMBERED_ARRAYS = (*_PARAMETER_TABLES, "nodes", "uv")  # in all other arrays, the last axis is x, y, z


# Arrays.


def flatten(arrays: Mapping[str, NDArray[Any]]) -> pa.Table:
    """A table with a column for each number in a row of the arrays: `position_x`, `params_1`, `corners_2_z`."""
    columns = {}
    for name, array in arrays.items():
        for column_name, column in _flat_columns(name, array):
            columns[column_name] = pa.array(np.ascontiguousarray(column))
    return pa.table(columns)


def unflatten(table: pa.Table, name: str, dtype: np.dtype[Any], length: int | None = None) -> NDArray[Any]:
    """The one array from which `flatten` made this table. Give `length` if the table may have no columns."""
    if dtype == TEXT:
        return np.array(table[name].to_pylist(), np.str_)
    if length is None:
        length = table.num_rows
    shape = (length, table.num_columns) if name in _PARAMETER_TABLES else (length,)
    array = np.zeros(shape, dtype)
    for column_name, column in _flat_columns(name, array):
        column[:] = table[column_name].to_numpy()
    return array


def _flat_columns(name: str, array: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    """Each column's name, with a one-dimensional view of the array. A structured array gives its fields' names."""
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _flat_columns(field, array[field])
    elif array.ndim == 1:
        yield name, array
    else:
        is_numbered = array.ndim > 2 or name in _NUMBERED_ARRAYS
        for index in range(array.shape[1]):
            suffix = str(index + 1) if is_numbered else "xyz"[index]
            yield from _flat_columns(f"{name}_{suffix}", array[:, index])


# Options.


def options_table(options: Mapping[str, Any]) -> pa.Table:
    """A table with one row, and a column for each option. A value that Arrow has no type for is sent as JSON."""
    fields = []
    columns = []
    for name, value in options.items():
        column = _native_column(value)
        metadata = {}
        if column is None:
            column = pa.array([json.dumps(value)])
            metadata = {"encoding": "json"}
        fields.append(pa.field(name, column.type, metadata=metadata))
        columns.append(column)
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def _native_column(value: object) -> pa.Array | None:
    """A column that holds just this value. None for a list that mixes numbers, text or lists."""
    try:
        column = pa.array([value])
        read_back = _lists_to_tuples(column[0].as_py())
    except pa.ArrowException:
        return None
    if isinstance(value, tuple) and read_back != value:  # Arrow converts some mixed lists instead of refusing them
        return None
    return column


def read_options(table: pa.Table) -> dict[str, object]:
    """The options from which `options_table` made this table."""
    options = {}
    for field in table.schema:
        value = table[field.name][0].as_py()
        if field.metadata:
            value = json.loads(value)
        options[field.name] = _lists_to_tuples(value)
    return options


def _lists_to_tuples(value: object) -> object:
    if isinstance(value, list):
        return tuple(map(_lists_to_tuples, value))
    return value


# Random generators.


def generator_table(generator: np.random.Generator) -> pa.Table:
    """The whole state of a NumPy generator. It is sent as JSON, because its integers are wider than Arrow's."""
    seed_sequence: Any = generator.bit_generator.seed_seq
    text = json.dumps([generator.bit_generator.state, seed_sequence.state])
    return pa.table({"random": [text]})


def restore_generator(table: pa.Table, generator: np.random.Generator | None) -> np.random.Generator:
    """Bring `generator`, or a new generator if it is None, to the state that `generator_table` saved."""
    try:
        state, seed_state = json.loads(table["random"][0].as_py())
        if generator is None:
            generator = np.random.default_rng(np.random.SeedSequence(**seed_state))
        generator.bit_generator.state = state
        # The count of spawned children cannot be set, so the missing children are spawned and dropped.
        seed_sequence: Any = generator.bit_generator.seed_seq
        missing_children = seed_state["n_children_spawned"] - seed_sequence.n_children_spawned
        seed_sequence.spawn(max(missing_children, 0))
    except (LookupError, TypeError, ValueError, OverflowError):
        raise ServerError("a 'random' message must hold a generator's state, as 'get random' gives it") from None
    return generator
