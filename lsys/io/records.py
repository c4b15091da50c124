"""Records: the rows of a YAML file as keys with values. A cell of a table that holds text is an entry too."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lsys.errors import Location


class Entry(NamedTuple):
    """One key of a record, with its value or its list of values as text.

    A YAML key without a value has an entry with no words.
    The locations are functions, because finding a cell's location is slow and only a message needs it.
    """

    key: str
    words: Sequence[str]
    locate_key: Callable[[], Location]
    locate_value: Callable[[], Location]
    allows_decimal_comma: bool
    is_unicode: bool  # if not, the file's code page is a guess


class DataRecord(NamedTuple):
    """One mapping of a YAML file."""

    at: Location
    entries: Sequence[Entry]
