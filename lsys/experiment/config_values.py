"""The values of an experiment, each with the place where it is written."""

from __future__ import annotations

import math
import numbers
import os
import re
import tomllib
from collections.abc import Iterable, Mapping, Set
from itertools import islice
from typing import Any, NamedTuple

from lsys.errors import Location, ModelError, Source, error
from lsys.experiment.plan import MOST_SETTINGS, Value, as_value

_Trail = tuple[str | int, ...]  # the keys and list positions that lead to a value
_TOKEN = re.compile(
    r'#.*|"""(?:\\[\s\S]|[^\\])*?"{3,5}|' r"'''[\s\S]*?'{3,5}|'[^']*'|" r'"(?:\\.|[^"\\])*"|[][{}=,\n]|[^][{}=,#\s"\']+'
)
_ODD_SPACES = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')|[\u00a0\u202f\u2009]""")
_SLIPS = (
    (r"[\u2018\u2019\u201c\u201d\u201e]", 'use plain quotes, "'),
    (r"[\u2212\u2013]", "use a plain minus sign, -"),
    (r"\\", "write a path with / between its folders"),
    (r"=\s*[-+]?\d+,\d|\d,0\d|\d,\d+\s*;", "write numbers with a decimal point, and no mark between thousands"),
    (r";", "put commas between the values of a list; a comment starts with #"),
    (r"(?<![\w.\"/])\.\d|\d\.(?![\w.])", "a decimal point needs a digit on each side, as in 0.5"),
    (r"\b(True|False|TRUE|FALSE)\b", "write true or false"),
    (r"^\s*[\w.]+\s*(:|<-)", "write NAME = VALUE"),
    (r"=\s*(\(|c\(|[-\d.]+\s*,)", "a list goes in brackets, as in [1, 2, 3]"),
    (r"=\s*\[?\s*(?!true|false)[A-Za-z_.]", 'text goes in "quotes"'),
)


class ConfigValue(NamedTuple):
    """A value that has yet to be checked. One from Python has no lines, and is placed by `origin` alone."""

    content: Any
    origin: str
    places: Mapping[_Trail, Location]
    trail: _Trail = ()

    @property
    def name(self) -> str:
        return next((key for key in reversed(self.trail) if isinstance(key, str)), "experiment")

    @property
    def at(self) -> Location | str:
        trails = (self.trail[:length] for length in range(len(self.trail), 0, -1))
        return next((self.places[trail] for trail in trails if trail in self.places), self.origin)

    @property
    def is_list(self) -> bool:
        single = isinstance(self.content, str | bytes | Mapping) or getattr(self.content, "ndim", 1) == 0
        return isinstance(self.content, Iterable) and not single

    def fault(self, message: str, hint: str = "") -> ModelError:
        return error(self.at, message, hint)

    def unlike(self, wanted: str, hint: str = "") -> ModelError:
        shown = str(self.content).lower() if isinstance(self.content, bool) else repr(self._plain())
        return self.fault(f"'{self.name}' must be {wanted}, not {shown[:60]}", hint)

    def table(self) -> dict[str, ConfigValue]:
        if not isinstance(self.content, Mapping) or not all(isinstance(key, str) for key in self.content):
            raise self.unlike("a table of names and values")
        return {key: self._replace(content=item, trail=(*self.trail, key)) for key, item in self.content.items()}

    def items(self) -> list[ConfigValue]:
        """The members of a list. A single value is a list of one."""
        if not self.is_list:
            return [self]
        if isinstance(self.content, Set):
            raise self.fault(f"'{self.name}' is a set, which has no order", "give a list")
        members = list(islice(self.content, MOST_SETTINGS + 1))
        if len(members) > MOST_SETTINGS:
            raise self.fault(f"'{self.name}' has more than {MOST_SETTINGS:,} values")
        return [ConfigValue(item, self.origin, self.places, (*self.trail, n)) for n, item in enumerate(members)]

    def text(self) -> str:
        text = os.fspath(self.content) if isinstance(self.content, os.PathLike) else self._plain()
        if not isinstance(text, str) or not text.strip():
            raise self.unlike('text in "quotes"')
        return text.strip()

    def flag(self) -> bool:
        if not isinstance(flag := self._plain(), bool):
            raise self.unlike("true or false")
        return flag

    def number(self) -> float:
        number = self._plain()
        if isinstance(number, bool) or not isinstance(number, numbers.Real):
            raise self.unlike("a number")
        try:
            if math.isfinite(number):
                return number if isinstance(number, int) else as_value(float(number))
        except OverflowError:
            pass
        raise self.unlike("a finite number")

    def whole(self, least: int, most: int) -> int:
        number = self.number()
        if number != int(number) or not least <= number <= most:
            raise self.unlike(f"a whole number from {least} to {most:,}")
        return int(number)

    def value(self) -> Value:
        """As a #define can have it."""
        content = self._plain()
        if isinstance(content, bool):
            return int(content)
        if isinstance(content, numbers.Real):
            return as_value(float(self.number()))
        if not isinstance(content, str) or not content.strip():
            raise self.unlike("a number, true, false or text")
        if re.fullmatch(r"[-+]?\d+,\d+", content := content.strip()):
            raise self.fault(f"'{content}' has a decimal comma", f"write {content.replace(',', '.')}, with no quotes")
        if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", content, re.ASCII):
            return self._replace(content=float(content)).value()
        return content

    def _plain(self) -> Any:
        """Without NumPy's types. A 32-bit 0.1 stays 0.1."""
        if getattr(self.content, "ndim", None) != 0:
            return self.content
        return float(str(self.content)) if self.content.dtype.kind == "f" else self.content.item()


def read_toml(source: Source) -> ConfigValue:
    source = source._replace(text=_ODD_SPACES.sub(lambda found: found[1] or " ", source.text))
    try:
        content = tomllib.loads(source.text)
    except tomllib.TOMLDecodeError as fault:
        raise _syntax_error(source, str(fault)) from None
    except (RecursionError, ValueError):
        raise error(source.name, "a list is nested too deeply, or a number is too long") from None
    return ConfigValue(content, source.name, _places(source))


def _syntax_error(source: Source, complaint: str) -> ModelError:
    reason, _, where = complaint.rpartition(" (at ")
    lines, start = source.text.split("\n"), max(len(source.text.rstrip()) - 1, 0)
    if found := re.match(r"line (\d+), column (\d+)", where):
        start = sum(len(line) + 1 for line in lines[: int(found[1]) - 1]) + int(found[2]) - 1
    at = Location(source, start)
    if reason.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return error(at, "this name is given twice", "keep one of them")
    line = lines[at.line - 1].partition("#")[0]
    hint = next((hint for slip, hint in _SLIPS if re.search(slip, line)), "")
    return error(at, f"this is not valid TOML: {reason[:1].lower()}{reason[1:]}", hint)


def _places(source: Source) -> dict[_Trail, Location]:
    """Where the keys and the members of lists are in valid TOML, which tomllib does not tell."""
    places: dict[_Trail, Location] = {}
    section: _Trail = ()
    trail: _Trail = ()  # of the key or member being read
    opened: list[tuple[str, _Trail, int]] = []  # each open bracket, whose it is, and where
    in_key, in_heading = True, False
    for token in _TOKEN.finditer(source.text):
        text, at = token[0], Location(source, token.start(), len(token[0]))
        if text[0] == "#" or (text == "\n" and opened):
            continue
        if text == "\n":
            section = trail if in_heading else section
            trail, in_key, in_heading = section, True, False
        elif in_key and text in "[]":
            trail, in_heading = (() if text == "[" else trail), True
        elif text == "=":
            in_key = False
        elif text in "[{":
            places.setdefault(trail, at)
            opened.append((text, trail, at.start))
            trail, in_key = ((*trail, 0), False) if text == "[" else (trail, True)
        elif text in "]}":
            (_, trail, start), in_key = opened.pop(), False
            if text == "]" and not any(isinstance(key, int) for key in trail):
                _reject_decimal_commas(Location(source, start + 1, at.start - start - 1))
        elif text == ",":
            bracket, owner, _ = opened[-1]
            trail, in_key = ((*owner, int(trail[-1]) + 1), False) if bracket == "[" else (owner, True)
        elif in_key:
            for key in [text[1:-1]] if text[0] in "\"'" else filter(None, text.split(".")):
                trail = (*trail, key)
                places.setdefault(trail, at)
        else:
            places.setdefault(trail, at)
    return places


def _reject_decimal_commas(members: Location) -> None:
    """[0,5, 1,5] is valid TOML, but its author meant two numbers."""
    text = re.sub("#.*", "", members.source.text[members.start : members.start + members.length])
    groups = [group.strip(",") for group in text.split()]
    pairs = [group for group in groups if "," in group]
    if pairs and len(groups) > 1 and all(re.fullmatch(r"[-+]?\d+(,\d+)?", group) for group in groups):
        hint = f"write {pairs[0].replace(',', '.')}, or put a space after each comma"
        raise error(members, f"'{pairs[0]}' may be one number or two", hint)
