"""A Pygments lexer for models.

The same characters are modules in one part of a production and an expression in the next, so the text is first cut
into lexemes, and each is then coloured by where it stands in its statement. Macros are not expanded, and one may
hide any part of a statement, so nothing is ever marked as an error: that is the job of `lsys check`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from pygments.lexer import Lexer
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace, _TokenType

from lsys.language.builtins import BUILTINS
from lsys.language.grammar.statements import ARROW

# A comment or string that is never closed still matches, so that no text is scanned twice.
_LEXEME = re.compile(
    rf"""(?P<newline>\r\n?|\n)
      | (?P<space>[^\S\r\n]+|\\(?:\r\n?|\n)|\ufeff)
      | (?P<comment>//[^\r\n]*|/\*.*?(?:\*/|\Z))
      | (?P<string>"(?:[^"\\\r\n]|\\.)*+"?)
      | (?P<word>[A-Za-z_][A-Za-z_0-9]*)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<arrow>{ARROW}|[\u2192\u27f6])
      | (?P<sign>\.\.\.|[-+*/%^=!<>]=|<>|&&|\|\||(?:\+\+|--)(?=[;)])|.)""",
    re.VERBOSE | re.DOTALL,
)
_DIRECTIVE = re.compile(r"#[ \t]*(define|undef|include|ifdef|ifndef|if|elif|else|endif|error|warning|pragma)\b")
_HEADING = re.compile(
    r"(lsystem|seed|derivation *length|maximum +depth|consider|ignore|axiom|define|(?:start|end)(?: *each)?|precision)"
    r"(?= *:)|(?:ring +lsystem|endlsystem|homomorphism|decomposition)\b|(?:end)?library(?=[ \t]*(?:\n|$))"
    r"|(?:module|table|(?:default +)?function|environment|plot|attach|data)(?=[ \t]+[A-Za-z_])|attach(?= \[)",
    re.IGNORECASE | re.ASCII,
)
_OF_MODULES = ("", "axiom", "ignore", "consider")  # a production has no heading
_ONE_LINE = ("lsystem", "endlsystem", "ringlsystem", "homomorphism", "decomposition", "library", "endlibrary")
_DECLARED = {
    "defaultfunction": Name.Function,
    "plot": Name.Function,
    "module": Name.Class,
    "table": Name.Function,
    "function": Name.Function,
    "environment": Name.Namespace,
}
_SETTINGS = {
    "precision": ("single", "double"),
    "homomorphism": ("no", "warnings"),
    "decomposition": ("no", "warnings"),
    "environment": ("on", "off"),
    "#if": ("defined",),
    "#elif": ("defined",),
}
_KEYWORDS = ("if", "else", "while", "do", "for", "break", "continue", "return", "record", "array", "external")
_OPERATORS = "-+*/%^=!<>&|?:\u2013\u2212\u2217\u2260\u2264\u2265"
_STARTS_NO_EXPRESSION = ("[", "]", "?", "@", "~", ";", ",", "/", "\\", "&", "^", "|", "#")


class _Lexeme(NamedTuple):
    kind: str
    text: str
    start: int


@dataclass
class _Statement:
    """How far the reading of one statement, or of one directive, has come."""

    heading: str  # lower case, without spaces
    indent: int = 0
    in_code: bool = False  # as opposed to among modules; parameters are code either way
    has_arrow: bool = False
    parentheses: int = 0
    braces: int = 0

    def continues_on(self, heading: str, indent: int, tabbed: bool, solid: list[_Lexeme]) -> bool:
        """The rule of `statements.split`, as far as it can be told from one line."""
        awaits_arrow = not self.heading and not self.has_arrow
        if not awaits_arrow and any(lexeme.kind == "arrow" for lexeme in solid):
            return False
        if self.braces > 0:
            return heading not in ("endlsystem", "axiom")
        if heading or self.heading in _ONE_LINE:
            return False
        return tabbed or indent > self.indent or solid[0].kind == "arrow" or (self.in_code and solid[0].text == "{")

    def read(self, lexeme: _Lexeme, following: str) -> _TokenType:
        if lexeme.kind == "arrow":
            self.has_arrow, self.in_code, self.parentheses, self.braces = True, False, 0, 0
            return Keyword
        if lexeme.text in ("(", ")"):
            self.parentheses = max(0, self.parentheses + (1 if lexeme.text == "(" else -1))
            return Punctuation
        if self.in_code or (self.parentheses and lexeme.text != "@"):  # a macro's argument may be modules
            return self._read_code(lexeme, following)
        if lexeme.text == ":":
            self.in_code = not self.heading  # a condition or a weight follows
            return Punctuation
        if lexeme.text[0] in "<>*":
            return Operator
        return Name.Class if lexeme.kind == "word" else Name.Tag

    def _read_code(self, lexeme: _Lexeme, following: str) -> _TokenType:
        if lexeme.kind == "word":
            return self._name(lexeme.text, is_called=following == "(")
        if lexeme.kind in ("number", "string"):
            return Number if lexeme.kind == "number" else String
        self.braces = max(0, self.braces + (lexeme.text == "{") - (lexeme.text == "}"))
        if lexeme.text in ("{", "}", "[", "]", ",", ";", ":", ".", "...", "\u2026"):
            return Punctuation
        return Operator if lexeme.text[0] in _OPERATORS else Text

    def _name(self, word: str, is_called: bool) -> _TokenType:
        if self.heading in _DECLARED and not self.parentheses and not self.braces:
            return _DECLARED[self.heading]
        if word in _SETTINGS.get(self.heading, ()):
            return Keyword.Constant
        if word in _KEYWORDS and self.braces and not self.parentheses:
            return Keyword
        if is_called:
            return Name.Builtin if word in BUILTINS else Name.Function
        return Name.Builtin.Pseudo if word in ("Q", "Z") else Name


class _Reader:
    """Colours one text, line by line. It learns the names of macros and modules as it meets them."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._statement: _Statement | None = None
        self._macros: set[str] = set()
        self._modules: set[str] = set()

    def tokens(self) -> Iterator[tuple[int, _TokenType, str]]:
        for line in _lines(self._text):
            solid = [lexeme for lexeme in line if lexeme.kind not in ("space", "newline", "comment")]
            opening, statement = self._open(line, solid) if solid else (None, _Statement(""))
            following = {this.start: after.text for this, after in pairwise(solid)}
            for lexeme in line:
                if opening and opening.start() <= lexeme.start < opening.end():
                    if lexeme.start == opening.start():
                        yield lexeme.start, Comment.Preproc if lexeme.text == "#" else Keyword, opening[0]
                else:
                    yield lexeme.start, self._colour(lexeme, statement, following.get(lexeme.start, "")), lexeme.text

    def _open(self, line: list[_Lexeme], solid: list[_Lexeme]) -> tuple[re.Match[str] | None, _Statement]:
        """The directive or heading that starts a line, if any, and the statement that the line belongs to."""
        if directive := _DIRECTIVE.match(self._text, solid[0].start):
            return directive, self._directive(directive[1], solid[2:])
        has_arrow = any(lexeme.kind == "arrow" for lexeme in solid)
        found = None if has_arrow else _HEADING.match(self._text, solid[0].start)
        heading = found[0].lower().replace(" ", "") if found else ""
        margin = line[0].text if line[0].kind == "space" else ""
        indent = len(margin.expandtabs())
        if self._statement and self._statement.continues_on(heading, indent, margin.startswith("\t"), solid):
            return None, self._statement
        self._statement = _Statement(heading, indent, in_code=heading not in _OF_MODULES)
        return found, self._statement

    def _directive(self, name: str, rest: list[_Lexeme]) -> _Statement:
        """A macro's body is taken for an expression, unless it starts as only modules can or has their signs."""
        if name != "define" or not rest:
            return _Statement(f"#{name}", in_code=True)
        self._macros.add(rest[0].text)
        body = [lexeme.text for lexeme in rest[1:]]
        if self._text.startswith("(", rest[0].start + len(rest[0].text)) and ")" in body:
            body = body[body.index(")") + 1 :]
        holds_modules = bool(body) and (body[0] in _STARTS_NO_EXPRESSION or body[0] in self._modules)
        holds_modules |= not {".", "@", "~", "\\"}.isdisjoint(body)
        return _Statement("#define", in_code=not holds_modules)

    def _colour(self, lexeme: _Lexeme, statement: _Statement, following: str) -> _TokenType:
        if lexeme.kind in ("space", "newline"):
            return Whitespace
        if lexeme.kind == "comment":
            return Comment.Single if lexeme.text.startswith("//") else Comment.Multiline
        if statement.heading in ("#include", "#error", "#warning"):
            return Comment.PreprocFile if statement.heading == "#include" else String
        if lexeme.kind == "word" and lexeme.text in self._macros:
            return Name.Constant
        colour = statement.read(lexeme, following)
        if statement.heading == "module" and colour is Name.Class:
            self._modules.add(lexeme.text)
        return colour


def _lines(text: str) -> Iterator[list[_Lexeme]]:
    line: list[_Lexeme] = []
    for match in _LEXEME.finditer(text):
        line.append(_Lexeme(str(match.lastgroup), match[0], match.start()))
        if match.lastgroup == "newline":
            yield line
            line = []
    yield line


class LsysLexer(Lexer):
    """Models of lsys and cpfg. Modules are `Name.Class` if they are letters, and `Name.Tag` if they are signs."""

    name = "lsys"
    aliases = ["lsys", "cpfg"]  # noqa: RUF012 - Pygments declares these as lists
    filenames = ["*.l"]  # noqa: RUF012

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, _TokenType, str]]:
        return _Reader(text).tokens()

    @staticmethod
    def analyse_text(text: str) -> float:
        """Lex and Lisp files end in .l too, but have no axiom."""
        return 0.9 if re.search(r"(?m)^[ \t]*[Aa]xiom *:", text) else 0.0
