"""Cuts a view file into commands, and reads their values."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, TypeVar

from lsys.errors import Location, Report, counted, error
from lsys.language.preprocess.tokens import Fragment, PreprocessedText

Triple = tuple[float, float, float]
NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"

_Choice = TypeVar("_Choice")
_LARGEST_NUMBER = 1e38  # about the largest in single precision
_SEPARATOR = r"[\s,;]*"
_TRIMMED_LINE = r"(?m)^[ \t]*(\S(?:.*\S)?)"
_COMMAND_LABEL = re.compile(r"[ \t]*([A-Za-z][^:\n]{1,40}?)[ \t]*:")
_SUBCOMMAND_LABEL = re.compile(r"[ \t]*(?:[A-Za-z]|size|color|offset)[ \t]*:", re.IGNORECASE)
_VALUE_START = rf",|{NUMBER}|\S+\.\w"  # a comma, a number or the name of a file


class Values:
    """The text after a command's colon, which is read from left to right. Spaces, commas and `;` separate items."""

    def __init__(self, text: Fragment) -> None:
        self._text = text
        self._next = 0  # the index of the first character that has not been read

    def take(self, pattern: str) -> Fragment | None:
        """Read the next item if it matches a regular expression, in upper or lower case."""
        found = re.compile(f"{_SEPARATOR}({pattern})", re.IGNORECASE).match(self._text, self._next)
        if not found:
            return None
        self._next = found.end()
        offset = self._text.offset
        return Fragment.of(self._text.whole, offset + found.start(1), offset + found.end(1))

    def is_next(self, pattern: str) -> bool:
        """Whether the next item starts with a match of a regular expression. The item is not read."""
        return self.take(f"(?={pattern})") is not None

    def rest(self) -> Fragment | None:
        """Read all that is left, if anything is."""
        return self.take(r"[^\s,;][\s\S]*")

    def at(self) -> Location:
        """The location of the unread text. If there is none, the location of the last character that was read."""
        unread = self._text[self._next :].lstrip(" \t\n,;")
        if unread:
            return self._text.at(len(self._text) - len(unread), len(unread))
        return self._text.at(self._next - 1, 1)

    def optional_number(self) -> float | None:
        """Read a number if one comes next."""
        at = self.at()
        word = self.take(rf"{NUMBER}(?![\d.])")
        if word is None:
            return None
        number = float(word)
        if abs(number) >= _LARGEST_NUMBER:
            raise error(at, "this number is too large")
        return number

    def numbers(self, count: int) -> list[float]:
        """Read so many numbers. A comma and a digit straight after them are taken for a decimal comma, an error."""
        at = self.at()
        found = []
        for _ in range(count):
            number = self.optional_number()
            if number is None:
                raise error(at, f"expected {counted(count, 'number')}")
            found.append(number)
        if re.match(r",\d", self._text[self._next : self._next + 2]):
            wanted = "one number" if count == 1 else f"{count} numbers"
            raise error(at, f"expected {wanted}", "the decimal mark is a point")
        return found

    def number(self) -> float:
        return self.numbers(1)[0]

    def triple(self) -> Triple:
        x, y, z = self.numbers(3)
        return x, y, z

    def direction(self) -> Triple:
        """Read a vector that is not zero."""
        at = self.at()
        vector = self.triple()
        if not any(vector):
            raise error(at, "a direction cannot be 0 0 0")
        return vector

    def word(self, what: str) -> Fragment:
        """Read up to a space or comma, or else the text between quotes. `what` describes the word for an error."""
        word = self.take(r'"[^"\n]+"|[^\s,;][^\s,]*')
        if word is None:
            raise error(self.at(), f"expected {what}")
        is_quoted = len(word) > 2 and word.startswith('"') and word.endswith('"')
        if is_quoted:
            return Fragment.of(word.whole, word.offset + 1, word.offset + len(word) - 1)
        return word

    def choice(self, choices: Mapping[str, _Choice]) -> _Choice:
        """Read a word that is a key of `choices`, and return its value."""
        names = [f"'{name}'" for name in choices]
        expected = f"{', '.join(names[:-1])} or {names[-1]}"
        word = self.word(expected)
        if word.lower() not in choices:
            raise error(word.at(), f"expected {expected}")
        return choices[word.lower()]

    def switch(self) -> bool:
        return self.choice({"on": True, "off": False})

    def subcommands(self, letters: str) -> Iterator[str]:
        """Yield the letter of each subcommand, such as `T:`, whose values the caller then reads.

        A subcommand may be a whole word, of which only the first letter counts.
        """
        while label := self.take(r"[A-Za-z]+(?:[ \t]*:)?"):
            letter = label[0].upper()
            if letter not in letters:
                raise error(label.at(), f"expected {':, '.join(letters[:-1])}: or {letters[-1]}:")
            yield letter


class ViewCommand(NamedTuple):
    """One `name: values` of a view file."""

    key: str  # the name in lower case, with single spaces
    name: Fragment
    values: Values


class _CommandExtent:
    """Where a command is in the text. The end moves while more of the text is read."""

    def __init__(self, label: re.Match[str], end: int) -> None:
        self.name_start = label.start(1)
        self.name_end = label.end(1)
        self.values_start = label.end()
        self.values_end = end

    def is_continued_by(self, line: str) -> bool:
        """Whether the next line, which starts with no command, holds more of this command's values."""
        has_no_values = self.values_start == self.values_end
        return has_no_values or bool(re.match(_VALUE_START, line) or _SUBCOMMAND_LABEL.match(line))


def commands_in(text: PreprocessedText, known: Collection[str], report: Report) -> Iterator[ViewCommand]:
    """The commands of a view file.

    As in cpfg, values may be on the lines after their command, and commands may share a line. Any name can start a
    line, but only the `known` names are recognised later in a line.
    """
    for extent in _command_extents(text, known, report):
        name = Fragment.of(text, extent.name_start, extent.name_end)
        values = Fragment.of(text, extent.values_start, extent.values_end)
        yield ViewCommand(key=" ".join(name.lower().split()), name=name, values=Values(values))


def _command_extents(text: PreprocessedText, known: Collection[str], report: Report) -> list[_CommandExtent]:
    longest_first = sorted(known, key=len, reverse=True)
    names = "|".join(name.replace(" ", r"[ \t]+") for name in longest_first)
    known_label = re.compile(rf"(?<=[\s;,])({names})[ \t]*:", re.IGNORECASE)

    extents: list[_CommandExtent] = []
    can_continue = False  # whether the line before belongs to a command
    for line in re.finditer(_TRIMMED_LINE, text.text):
        start, end = line.span(1)
        label = None if _SUBCOMMAND_LABEL.match(line[1]) else _COMMAND_LABEL.match(text.text, start, end)
        if label:
            extents.append(_CommandExtent(label, end))
            start = label.end()
        elif can_continue and extents[-1].is_continued_by(line[1]):
            extents[-1].values_end = end
        else:
            report.warn(text.locate(start, end), "this line is not of the form 'name: value', and is ignored")
            can_continue = False
            continue
        can_continue = True
        for later_label in known_label.finditer(text.text, start, end):
            extents[-1].values_end = later_label.start()
            extents.append(_CommandExtent(later_label, end))
    return extents
