"""Cuts a view file into commands, and reads their values."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, TypeVar

from lsys.errors import Location, Report, counted, error
from lsys.language.preprocess.tokens import Expanded, Fragment

Triple = tuple[float, float, float]
NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"

_Choice = TypeVar("_Choice")
_SEPARATOR = r"[\s,;]*"
_LINE_LABEL = re.compile(r"[ \t]*([A-Za-z][^:\n]{1,40}?)[ \t]*:")
_PART_LABEL = re.compile(r"[ \t]*(?:[A-Za-z]|size|color|offset)[ \t]*:", re.IGNORECASE)


class Values:
    """The text after a command's colon, read from left to right."""

    def __init__(self, text: Fragment) -> None:
        self._text, self._place = text, 0

    def take(self, pattern: str) -> Fragment | None:
        """The next item, if it matches."""
        found = re.compile(f"{_SEPARATOR}({pattern})", re.IGNORECASE).match(self._text, self._place)
        if not found:
            return None
        self._place = found.end()
        return Fragment.of(self._text.whole, self._text.offset + found.start(1), self._text.offset + found.end(1))

    def rest(self) -> Fragment | None:
        return self.take(r"[^\s,;][\s\S]*")

    def at(self) -> Location:
        """Of what has not been read, or else of the last character that has."""
        left = self._text[self._place :].lstrip(" \t\n,;")
        return self._text.at(len(self._text) - len(left), len(left)) if left else self._text.at(self._place - 1, 1)

    def optional_number(self) -> float | None:
        at, word = self.at(), self.take(rf"{NUMBER}(?![\d.])")
        if word is not None and not abs(float(word)) < 1e38:
            raise error(at, "this number is too large")
        return None if word is None else float(word)

    def numbers(self, count: int) -> list[float]:
        at, found = self.at(), []
        for _ in range(count):
            if (number := self.optional_number()) is None:
                raise error(at, f"expected {counted(count, 'number')}")
            found.append(number)
        return found

    def last_numbers(self, count: int) -> list[float]:
        """Numbers after which none may come, so that a decimal comma is noticed."""
        at, found = self.at(), self.numbers(count)
        if re.match(r",\d", self._text[self._place : self._place + 2]):
            wanted = "one number" if count == 1 else f"{count} numbers"
            raise error(at, f"expected {wanted}", "the decimal mark is a point")
        return found

    def number(self) -> float:
        return self.last_numbers(1)[0]

    def triple(self) -> Triple:
        x, y, z = self.last_numbers(3)
        return x, y, z

    def direction(self) -> Triple:
        at, vector = self.at(), self.triple()
        if not any(vector):
            raise error(at, "a direction cannot be 0 0 0")
        return vector

    def word(self, what: str) -> Fragment:
        """Up to a space or comma, or else between quotes."""
        if (word := self.take(r'"[^"\n]+"|[^\s,;][^\s,]*')) is None:
            raise error(self.at(), f"expected {what}")
        quoted = len(word) > 2 and word[0] == word[-1] == '"'
        return Fragment.of(word.whole, word.offset + quoted, word.offset + len(word) - quoted)

    def choice(self, choices: Mapping[str, _Choice]) -> _Choice:
        *others, last = (f"'{name}'" for name in choices)
        expected = f"{', '.join(others)} or {last}"
        word = self.word(expected)
        if word.lower() not in choices:
            raise error(word.at(), f"expected {expected}")
        return choices[word.lower()]

    def switch(self) -> bool:
        return self.choice({"on": True, "off": False})

    def parts(self, letters: str) -> Iterator[str]:
        """The letter of each subcommand, such as `T:`, whose values the caller then reads. Only initials count."""
        while label := self.take(r"[A-Za-z]+(?:[ \t]*:)?"):
            if label[0].upper() not in letters:
                raise error(label.at(), f"expected {':, '.join(letters[:-1])}: or {letters[-1]}:")
            yield label[0].upper()


class ViewCommand(NamedTuple):
    key: str  # its name in lower case, with single spaces
    name: Fragment
    values: Values


def commands_in(text: Expanded, known: Collection[str], report: Report) -> Iterator[ViewCommand]:
    """As in cpfg, commands may share a line, and values may be on the lines after their command."""
    names = "|".join(name.replace(" ", r"[ \t]+") for name in sorted(known, key=len, reverse=True))
    inner_label = re.compile(rf"(?<=[\s;,])({names})[ \t]*:", re.IGNORECASE)
    spans: list[list[int]] = []  # the start and end of each name, and of its values
    continues = False
    for line in re.finditer(r"(?m)^[ \t]*(\S(?:.*\S)?)", text.text):
        start, end = line.span(1)
        label = None if _PART_LABEL.match(line[1]) else _LINE_LABEL.match(text.text, start, end)
        if label:
            spans.append([*label.span(1), label.end(), end])
        elif continues and (
            spans[-1][2] == spans[-1][3] or re.match(rf",|{NUMBER}|\S+\.\w", line[1]) or _PART_LABEL.match(line[1])
        ):
            spans[-1][3] = end
        else:
            report.warn(text.locate(start, end), "this line is not of the form 'name: value', and is ignored")
            continues = False
            continue
        continues = True
        for inner in inner_label.finditer(text.text, label.end() if label else start, end):
            spans[-1][3] = inner.start()
            spans.append([*inner.span(1), inner.end(), end])
    for name_start, name_end, start, end in spans:
        name = Fragment.of(text, name_start, name_end)
        yield ViewCommand(" ".join(name.lower().split()), name, Values(Fragment.of(text, start, end)))
