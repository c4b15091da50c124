"""Cuts preprocessed text into statements, so that each is parsed, and can fail, on its own."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from lsys.errors import error
from lsys.language.preprocess.tokens import Expanded, Fragment

ARROW = r"-->|-o>"
_KEYWORD = re.compile(
    r"(lsystem|seed|derivation *length|maximum +depth|consider|ignore|axiom|define|start *each|end *each|start|end) *:"
    r"|(ring +lsystem|endlsystem)\b|^(library|endlibrary)$"
    r"|(homomorphism|decomposition)(?: *:|(?= *$| +(?:no +)?warnings))",
    re.IGNORECASE,
)
# cpfg does not reserve these, so a statement that has an arrow is a production whatever its first word.
_ADDITION = re.compile(
    r"([Pp]recision) *:"
    r"|([Mm]odule|[Tt]able|(?:[Dd]efault +)?[Ff]unction|[Ee]nvironment|[Pp]lot|[Aa]ttach|[Dd]ata)[ \t]+(?=[A-Za-z_])"
    r"|([Aa]ttach)[ \t]*(?=\[[^]]*\][ \t]*to\b)"
)
_MARK = re.compile(rf'"(?:[^"\\]|\\.)*"|{ARROW}|[{{}}:]')
_BLOCKS = ("define", "start", "starteach", "endeach", "end", "function", "defaultfunction")
_ONE_LINE = ("lsystem", "endlsystem", "ringlsystem", "homomorphism", "decomposition", "library", "endlibrary")


class Clause(NamedTuple):
    keyword: str  # lower case, without spaces; empty for a production
    whole: Fragment
    rest: Fragment  # what follows the keyword

    def one_of(self, *words: str) -> str:
        word = " ".join(self.rest.lower().split())
        if word not in words:
            expected = " or ".join(f"'{known}'" if known else "the end of the line" for known in words)
            raise error(self.rest.at(len(self.rest) - len(self.rest.lstrip())), f"expected {expected}")
        return word


class _Line(NamedTuple):
    start: int
    end: int
    text: str
    indent: int
    tabbed: bool
    adjacent: bool  # to the text before it: no empty line lies between, or only lines that start with a tab


def _keyword(text: str) -> tuple[str, int]:
    """The keyword that starts `text`, and its length."""
    found = _KEYWORD.match(text)
    if found and found[0].isupper() and re.search(ARROW, text):  # `END : x > 0 --> ...` is three modules
        found = None
    if not found and not re.search(ARROW, text):
        found = _ADDITION.match(text)
    return (found[found.lastindex or 0].lower().replace(" ", ""), found.end()) if found else ("", 0)


@dataclass
class _Draft:
    """The statement being gathered. A brace counts only where it opens a block: elsewhere it is a module."""

    keyword: str
    lines: list[_Line] = field(default_factory=list)
    in_code: bool = False
    has_arrow: bool = False
    braces: int = 0

    def add(self, line: _Line) -> None:
        self.lines.append(line)
        for mark in _MARK.findall(line.text):
            if mark in ("-->", "-o>"):
                self.has_arrow, self.in_code, self.braces = True, False, 0
            elif mark == ":" and not self.keyword and not self.has_arrow:
                self.in_code = True
            elif self.in_code:
                self.braces += (mark == "{") - (mark == "}")

    @property
    def awaits_arrow(self) -> bool:
        return not self.keyword and not self.has_arrow

    def continues_on(self, line: _Line) -> bool:
        keyword, has_arrow = _keyword(line.text)[0], bool(re.search(ARROW, line.text))
        if self.braces > 0:
            return keyword not in ("endlsystem", "axiom") and (self.awaits_arrow or not has_arrow)
        if keyword or self.keyword in _ONE_LINE or (has_arrow and not self.awaits_arrow):
            return False
        if re.match(ARROW, line.text) or (self.in_code and line.text.startswith("{")):
            return True
        return line.adjacent and (line.tabbed or line.indent > self.lines[0].indent)


def split(expanded: Expanded) -> list[Clause]:
    """A statement goes on while a block is open, and on lines that start with a tab or are indented further."""
    drafts: list[_Draft] = []
    for line in _lines(expanded.text):
        if not drafts or not drafts[-1].continues_on(line):
            opening = _take_predecessor(drafts[-1], line) if drafts else []
            keyword = _keyword((opening or [line])[0].text)[0]
            drafts.append(_Draft(keyword, in_code=keyword in _BLOCKS))
            for taken in opening:
                drafts[-1].add(taken)
        drafts[-1].add(line)
    clauses = []
    for draft in drafts:
        whole = Fragment.of(expanded, draft.lines[0].start, draft.lines[-1].end)
        clauses.append(Clause(draft.keyword, whole, whole.after(_keyword(draft.lines[0].text)[1])))
    return clauses


def _take_predecessor(draft: _Draft, line: _Line) -> list[_Line]:
    """An indented production whose arrow comes on a later line first looks like more of the statement above it."""
    if not re.search(ARROW, line.text) or not re.match(rf"{ARROW}|[{{}}:<>]", line.text):
        return []
    for index in range(len(draft.lines) - 1, 0, -1):
        earlier = draft.lines[index]
        if re.search(ARROW, earlier.text):
            break
        if earlier.indent < line.indent and earlier.text[0] not in "{}:<>":
            opening = draft.lines[index:]
            del draft.lines[index:]
            return opening
    return []


def _lines(text: str) -> list[_Line]:
    lines, start, adjacent = [], 0, False
    for raw in text.split("\n"):
        if content := raw.strip(" \t"):
            margin = raw[: len(raw) - len(raw.lstrip(" \t"))]
            begin = start + len(margin)
            lines.append(
                _Line(begin, begin + len(content), content, len(margin.expandtabs()), raw[0] == "\t", adjacent)
            )
        # An indented comment leaves a line of spaces, which does not end a statement; an empty line does.
        adjacent = bool(content) or (adjacent and bool(raw))
        start += len(raw) + 1
    return lines
