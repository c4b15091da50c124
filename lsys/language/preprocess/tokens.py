"""The preprocessor's tokens, and the text that they make, in which every character remembers its origin."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from lsys.errors import Location, Source, error

# What word processors and PDF readers put in place of ASCII.
_LOOKALIKES = {
    **dict.fromkeys("\f\v\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " "),
    **dict.fromkeys("\u00ad\u200b\u2060\ufeff", ""),
    **dict.fromkeys("\u2010\u2011\u2013\u2212", "-"),
    **dict.fromkeys("\u2192\u27f6", "-->"),
    **dict.fromkeys("\u02c6\u2227", "^"),
    "\u2217": "*",
    "\u223c": "~",
    "\u2026": "...",
    "\u2264": "<=",
    "\u2265": ">=",
    "\u2260": "!=",
}
_TOKEN = re.compile(
    r"""(?P<name>[A-Za-z_]\w*)
      | (?P<space>[ \t]+)
      | (?P<number>\.?\d(?:[eE][-+]|[\w.])*)
      | (?P<newline>\n)
      | (?P<splice>\\\n)
      | (?P<comment>//[^\n]*|/\*.*?\*/)
      | (?P<unclosed>/\*)
      | (?P<string>"(?:[^"\\\n]|\\.)*")
      | (?P<other>\#\#|.)""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)


class Token(NamedTuple):
    kind: str
    text: str
    source: Source
    start: int
    use: Token | None = None  # the name of the outermost macro that brought this token
    spent: frozenset[str] = frozenset()  # macros that may not expand it again

    @property
    def at(self) -> Location:
        own = Location(self.source, self.start, len(self.text))
        return self.use.at._replace(body=own) if self.use else own


def lines_of(source: Source) -> Iterator[list[Token]]:
    """Logical lines, each ending in a newline token, with a space in place of each comment.

    As in cpfg, a line end inside a comment ends the line, unless that line is a directive.
    """
    line: list[Token] = []
    for match in _TOKEN.finditer(source.text):
        kind, text, start = str(match.lastgroup), match[0], match.start()
        if kind == "unclosed":
            raise error(Location(source, start, 2), "this comment is never closed", "end it with */")
        if kind == "comment":
            if "\n" in text and directive_name(line) is None:
                yield [*line, Token("newline", "\n", source, start)]
                line = []
            kind, text = "space", " "
        elif text in _LOOKALIKES:
            text = _LOOKALIKES[text]
            kind = "other" if text.strip() else "space"
        if kind != "splice":
            line.append(Token(kind, text, source, start))
        if kind == "newline":
            yield line
            line = []
    yield [*line, Token("newline", "\n", source, len(source.text))]


def solid(tokens: Sequence[Token]) -> list[Token]:
    """The tokens that are not white space."""
    return [token for token in tokens if token.kind not in ("space", "newline")]


def directive_name(line: Sequence[Token]) -> Token | None:
    """The word after a line's leading #. The turtle's `#(width)` has none."""
    marks = (token for token in line if token.kind != "space")
    first, second = next(marks, None), next(marks, None)
    return second if first and first.text == "#" and second and second.kind == "name" else None


class Expanded:
    """Preprocessed text."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self._tokens = [token for token in tokens if token.text]
        self._starts = [0, *accumulate(len(token.text) for token in self._tokens)]
        self.text = "".join(token.text for token in self._tokens)

    def locate(self, start: int, end: int) -> Location:
        """Where the author wrote `text[start:end]`."""
        first, last = (min(bisect_right(self._starts, at), len(self._tokens)) - 1 for at in (start, end - 1))
        token, final = self._tokens[first], self._tokens[max(first, last)]
        if token.use:
            at = token.at
        else:
            inside = min(start - self._starts[first], len(token.text) - 1)
            at = Location(token.source, token.start + inside, min(end - start, len(token.text) - inside) or 1)
        written = final.use or final
        stop = written.start + (len(written.text) if final.use else end - self._starts[last])
        return (
            at._replace(length=stop - at.start) if written.source is at.source and stop > at.start + at.length else at
        )


class Fragment(str):
    """A piece of preprocessed text, for the parser, that knows where it came from."""

    whole: Expanded
    offset: int

    @classmethod
    def of(cls, whole: Expanded, start: int, end: int) -> Fragment:
        fragment = cls(whole.text[start:end])
        fragment.whole, fragment.offset = whole, start
        return fragment

    def at(self, start: int = 0, length: int | None = None) -> Location:
        end = len(self) if length is None else start + length
        return self.whole.locate(self.offset + start, self.offset + end)

    def after(self, start: int) -> Fragment:
        return Fragment.of(self.whole, self.offset + start, self.offset + len(self))
