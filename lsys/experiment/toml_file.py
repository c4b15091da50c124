"""Reads an experiment's TOML file, with hints for common mistakes and the location of each value."""

from __future__ import annotations

import re
import tomllib
from typing import NamedTuple

from lsys.errors import Location, ModelError, Source, error
from lsys.experiment.config_values import ConfigValue, KeyPath

# Word processors insert no-break and thin spaces, which TOML accepts only in strings. Group 1 is a string.
_STRING_OR_SPECIAL_SPACE = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')|[\u00a0\u202f\u2009]""")

# For a line that is not valid TOML, the first pattern that is found in the line gives the hint.
_HINTS_BY_PATTERN = {
    r"[\u2018\u2019\u201c\u201d\u201e]": 'use plain quotes, "',
    r"[\u2212\u2013]": "use a plain minus sign, -",
    r"\\": "write a path with / between its folders",
    r"=\s*[-+]?\d+,\d|\d,0\d|\d,\d+\s*;": "write numbers with a decimal point, and no mark between thousands",
    r";": "put commas between the values of a list; a comment starts with #",
    r"(?<![\w.\"/])\.\d|\d\.(?![\w.])": "a decimal point needs a digit on each side, as in 0.5",
    r"\b(True|False|TRUE|FALSE)\b": "write true or false",
    r"^\s*[\w.]+\s*(:|<-)": "write NAME = VALUE",
    r"=\s*(\(|c\(|[-\d.]+\s*,)": "a list goes in brackets, as in [1, 2, 3]",
    r"=\s*\[?\s*(?!true|false)[A-Za-z_.]": 'text goes in "quotes"',
}

_TOKEN_PATTERNS = (
    r"#.*",  # comment
    r'"""(?:\\[\s\S]|[^\\])*?"{3,5}',  # multi-line string
    r"'''[\s\S]*?'{3,5}",  # multi-line literal string
    r"'[^']*'",  # literal string
    r'"(?:\\.|[^"\\])*"',  # string
    r"[][{}=,\n]",  # punctuation
    r"""[^][{}=,#\s"']+""",  # key, number or other word
)
_TOKEN = re.compile("|".join(_TOKEN_PATTERNS))


def read_toml(source: Source) -> ConfigValue:
    """The top-level table of a TOML text."""
    text = _STRING_OR_SPECIAL_SPACE.sub(lambda match: match[1] or " ", source.text)
    source = source._replace(text=text)
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as cause:
        raise _syntax_error(source, str(cause)) from None
    except (RecursionError, ValueError):
        raise error(source.name, "a list is nested too deeply, or a number is too long") from None
    return ConfigValue(content, origin=source.name, locations=_LocationScanner(source).scan())


def _syntax_error(source: Source, tomllib_message: str) -> ModelError:
    """A located error from a message such as "Invalid value (at line 3, column 8)"."""
    reason, _, position = tomllib_message.rpartition(" (at ")
    at = Location(source, _offset_of(position, source.text))
    if reason.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return error(at, "this name is given twice", "keep one of them")
    line = source.text.split("\n")[at.line - 1]
    return error(at, f"this is not valid TOML: {reason[:1].lower()}{reason[1:]}", _hint_for(line))


def _offset_of(position: str, text: str) -> int:
    """The offset in `text` of tomllib's "line 3, column 8", or of its "end of document"."""
    match = re.match(r"line (?P<line>\d+), column (?P<column>\d+)", position)
    if not match:
        return max(len(text.rstrip()) - 1, 0)
    earlier_lines = text.split("\n")[: int(match["line"]) - 1]
    line_start = sum(len(line) + 1 for line in earlier_lines)
    return line_start + int(match["column"]) - 1


def _hint_for(line: str) -> str:
    without_comment = line.partition("#")[0]
    for pattern, hint in _HINTS_BY_PATTERN.items():
        if re.search(pattern, without_comment):
            return hint
    return ""


class _OpenBracket(NamedTuple):
    """A list or an inline table whose end has not been read yet."""

    is_list: bool
    key_path: KeyPath
    start: int


class _LocationScanner:
    """Finds where each key and each member of a list is written, which tomllib does not tell.

    The text must be valid TOML.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._locations: dict[KeyPath, Location] = {}
        self._section: KeyPath = ()  # of the last [heading]
        self._key_path: KeyPath = ()  # of the key or member that is being read
        self._open_brackets: list[_OpenBracket] = []
        self._in_key = True
        self._in_heading = False

    def scan(self) -> dict[KeyPath, Location]:
        for match in _TOKEN.finditer(self._source.text):
            token = match[0]
            if not token.startswith("#"):
                self._read_token(token, Location(self._source, start=match.start(), length=len(token)))
        return self._locations

    def _read_token(self, token: str, at: Location) -> None:
        if token == "\n":
            self._end_line()
        elif self._in_key and token == "[":
            self._key_path = ()
            self._in_heading = True
        elif self._in_key and token == "]":
            self._in_heading = True
        elif token == "=":
            self._in_key = False
        elif token in ("[", "{"):
            self._open_bracket(at, is_list=token == "[")
        elif token in ("]", "}"):
            self._close_bracket(at, is_list=token == "]")
        elif token == ",":
            self._start_next_member()
        elif self._in_key:
            self._read_key(token, at)
        else:
            self._note_location(at)

    def _note_location(self, at: Location) -> None:
        self._locations.setdefault(self._key_path, at)

    def _end_line(self) -> None:
        if self._open_brackets:
            return  # the value goes on in the next line
        if self._in_heading:
            self._section = self._key_path
        self._key_path = self._section
        self._in_key = True
        self._in_heading = False

    def _open_bracket(self, at: Location, *, is_list: bool) -> None:
        self._note_location(at)
        self._open_brackets.append(_OpenBracket(is_list=is_list, key_path=self._key_path, start=at.start))
        if is_list:
            self._key_path = (*self._key_path, 0)
        self._in_key = not is_list

    def _close_bracket(self, at: Location, *, is_list: bool) -> None:
        bracket = self._open_brackets.pop()
        self._key_path = bracket.key_path
        self._in_key = False
        is_within_list = any(isinstance(key, int) for key in bracket.key_path)
        if is_list and not is_within_list:
            start = bracket.start + 1
            _reject_decimal_commas(Location(self._source, start=start, length=at.start - start))

    def _start_next_member(self) -> None:
        bracket = self._open_brackets[-1]
        if bracket.is_list:
            position = int(self._key_path[-1]) + 1
            self._key_path = (*bracket.key_path, position)
        else:
            self._key_path = bracket.key_path
        self._in_key = not bracket.is_list

    def _read_key(self, token: str, at: Location) -> None:
        for key in _split_key(token):
            self._key_path = (*self._key_path, key)
            self._note_location(at)


def _split_key(token: str) -> list[str]:
    """The parts of a dotted key such as `parameters.BITE`. A key in quotes has one part."""
    if token.startswith(('"', "'")):
        return [token[1:-1]]
    return [key for key in token.split(".") if key]


def _reject_decimal_commas(members: Location) -> None:
    """Raise an error for a list such as [0,5, 1,5]. The list is valid TOML, but its author meant two numbers."""
    written = members.source.text[members.start : members.start + members.length]
    without_comments = re.sub("#.*", "", written)
    words = [word.strip(",") for word in without_comments.split()]
    with_comma = [word for word in words if "," in word]
    if not with_comma or len(words) == 1:  # [0,5,1,5] has no spaces that would show pairs
        return
    if all(re.fullmatch(r"[-+]?\d+(,\d+)?", word) for word in words):
        first = with_comma[0]
        hint = f"write {first.replace(',', '.')}, or put a space after each comma"
        raise error(members, f"'{first}' may be one number or two", hint)
