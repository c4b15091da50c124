"""`ConfigValue`: a value of an experiment with the place where it is written, and checks of its type."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping, Set
from datetime import date, datetime, time
from itertools import islice
from typing import Any, NamedTuple

from lsys.errors import Location, ModelError, error
from lsys.experiment.plan import MOST_SETTINGS, Value, date_value, int_if_whole

KeyPath = tuple[str | int, ...]  # the keys and list positions that lead to a value

LONGEST_QUOTATION = 60  # characters of the user's text that a message repeats

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NUMBER_WITH_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")


class ConfigValue(NamedTuple):
    """A value of an experiment that has not been checked yet. Each `as_...` method checks and converts the value."""

    content: Any
    origin: str  # the name of the experiment in messages
    locations: Mapping[KeyPath, Location]  # of all the experiment's values; empty for an experiment from Python
    key_path: KeyPath = ()

    @property
    def name(self) -> str:
        """The nearest key above the value."""
        for key in reversed(self.key_path):
            if isinstance(key, str):
                return key
        return "experiment"

    @property
    def at(self) -> Location | str:
        """Where the value is written, or else where the nearest table or list around it is."""
        key_path = self.key_path
        while key_path:
            if key_path in self.locations:
                return self.locations[key_path]
            key_path = key_path[:-1]
        return self.origin

    @property
    def is_list(self) -> bool:
        """Whether the value is a list, or another iterable from Python, such as a range or an array."""
        if isinstance(self.content, str | bytes | Mapping) or _is_numpy_scalar(self.content):
            return False
        return isinstance(self.content, Iterable)

    @property
    def is_date(self) -> bool:
        return isinstance(self._python_content(), date)

    def error(self, message: str, hint: str = "") -> ModelError:
        """An error at the place of this value."""
        return error(self.at, message, hint)

    def must_be(self, wanted: str, hint: str = "") -> ModelError:
        """An error that says what this value must be, and what it is instead."""
        content = self._python_content()
        shown = content.isoformat() if isinstance(content, date | time) else repr(content)
        if isinstance(self.content, bool):
            shown = shown.lower()  # as TOML spells it
        return self.error(f"'{self.name}' must be {wanted}, not {shown[:LONGEST_QUOTATION]}", hint)

    def as_table(self) -> dict[str, ConfigValue]:
        if not isinstance(self.content, Mapping) or not all(isinstance(key, str) for key in self.content):
            raise self.must_be("a table of names and values")
        return {key: self._child(key, content) for key, content in self.content.items()}

    def as_list(self) -> list[ConfigValue]:
        """The members of a list. A single value counts as a list of one."""
        if not self.is_list:
            return [self]
        if isinstance(self.content, Set):
            raise self.error(f"'{self.name}' is a set, which has no order", "give a list")
        members = list(islice(self.content, MOST_SETTINGS + 1))  # an iterator from Python may have no end
        if len(members) > MOST_SETTINGS:
            raise self.error(f"'{self.name}' has more than {MOST_SETTINGS:,} values")
        return [self._child(position, content) for position, content in enumerate(members)]

    def as_text(self) -> str:
        """Text or a path, without spaces at its ends."""
        text = os.fspath(self.content) if isinstance(self.content, os.PathLike) else self._python_content()
        if not isinstance(text, str) or not text.strip():
            raise self.must_be('text in "quotes"')
        return text.strip()

    def as_bool(self) -> bool:
        flag = self._python_content()
        if not isinstance(flag, bool):
            raise self.must_be("true or false")
        return flag

    def as_number(self) -> float:
        """A finite number. A whole number is an `int`."""
        number = self._python_content()
        if isinstance(number, bool) or not isinstance(number, numbers.Real):
            raise self.must_be("a number")
        if not _is_finite(number):
            raise self.must_be("a finite number")
        if isinstance(number, int):
            return number
        return int_if_whole(float(number))

    def as_whole_number(self, *, least: int, most: int) -> int:
        number = self.as_number()
        if number != int(number) or not least <= number <= most:
            raise self.must_be(f"a whole number from {least} to {most:,}")
        return int(number)

    def as_date(self) -> datetime:
        """A date, with or without a time of day."""
        moment = self._python_content()
        if not isinstance(moment, date) or moment != moment:
            raise self.must_be("a date", hint="write it without quotes, as in 2024-05-20")
        if isinstance(moment, datetime) and moment.tzinfo is not None:
            raise self.error("a date cannot have a time zone", "use the same local time throughout")
        return date_value(moment)

    def as_macro_value(self) -> Value:
        """A value for a #define."""
        return self.as_date() if self.is_date else self.as_number_or_text()

    def as_number_or_text(self) -> float | str:
        """A number or text. True is 1, false is 0, and a number in quotes is a number."""
        content = self._python_content()
        if isinstance(content, bool):
            return int(content)
        if isinstance(content, numbers.Real):
            return int_if_whole(float(self.as_number()))
        if not isinstance(content, str) or not content.strip():
            raise self.must_be("a number, true, false or text")

        text = content.strip()
        if _NUMBER_WITH_DECIMAL_COMMA.fullmatch(text):
            raise self.error(f"'{text}' has a decimal comma", f"write {text.replace(',', '.')}, with no quotes")
        if _NUMBER.fullmatch(text):
            return self._replace(content=float(text)).as_number_or_text()
        return text

    def _child(self, key: str | int, content: Any) -> ConfigValue:
        return ConfigValue(content, self.origin, self.locations, (*self.key_path, key))

    def _python_content(self) -> Any:
        """The content, with a NumPy scalar converted to Python's own type."""
        if not _is_numpy_scalar(self.content):
            return self.content
        if self.content.dtype.kind == "f":
            return float(str(self.content))  # by way of text, so that a 32-bit 0.1 stays 0.1
        if self.content.dtype.kind == "M":
            return self.content.astype("datetime64[us]").item()  # with nanoseconds, the item would be a number
        return self.content.item()


def _is_numpy_scalar(content: object) -> bool:
    return getattr(content, "ndim", None) == 0


def _is_finite(number: numbers.Real) -> bool:
    try:
        return math.isfinite(number)
    except OverflowError:  # an integer that is too large for a float
        return False
