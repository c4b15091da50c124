"""Records: the rows of a data file as keys with values, in the same form for YAML and for tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lsys.errors import Location


class Entry(NamedTuple):
    """One key of a record, with its value or its list of values as text.

    An empty cell of a table has no entry. A YAML key without a value has an entry with no words.
    The locations are functions, because finding a cell's location is slow and only a message needs it.
    """

    key: str
    words: Sequence[str]
    locate_key: Callable[[], Location]
    locate_value: Callable[[], Location]
    allows_decimal_comma: bool
    is_unicode: bool  # if not, the file's code page is a guess


class DataRecord(NamedTuple):
    """One row of a table, or one mapping of a YAML file."""

    at: Location
    entries: Sequence[Entry]


class RecordLayout(NamedTuple):
    """What the reader of a file must know about the columns that a model declares."""

    key_columns: Sequence[str]  # the columns that are the levels of a nested YAML file, outermost first
    columns: Sequence[str]  # in the order of a table without a header
    required_count: int  # a table without a header has at least this many of `columns`
    spellings: Sequence[str]  # every name that a header may use for a column
