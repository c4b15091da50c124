"""The C preprocessor that `.l` and `.v` files go through."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lsys.errors import Report, Source, UsageError, error, suggestion
from lsys.io.text_files import LIBRARY, Folders, read_source
from lsys.language.preprocess import conditions
from lsys.language.preprocess.macros import Macro, Macros
from lsys.language.preprocess.tokens import Expanded, Token, directive_name, lines_of, solid
from lsys.limits import Limits, how_to_raise

VARIED = "__varied_"  # starts the name of the variable that stands in for a macro
_CONDITIONALS = ("if", "ifdef", "ifndef", "elif", "else", "endif")
_ROLLS = re.compile(r"//+ ?\[|(?<=\S)//+[-+&^\\A-Z](?![a-z ]{2})")
_NUMBER = re.compile(r"\(?-?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?\)?")
_DIRECTIVES = (*_CONDITIONALS, "define", "undef", "include", "error", "warning", "pragma", "line")


@dataclass
class _Conditional:
    opened: Token
    active: bool
    settled: bool  # a branch has been taken, or the whole group is skipped
    had_else: bool = False


class Preprocessor:
    """Expands one file. `defines` override the file's own `#define` lines, which override `predefined`."""

    def __init__(
        self,
        defines: Mapping[str, float | str],
        folders: Folders,
        limits: Limits,
        report: Report,
        predefined: Mapping[str, int] | None = None,
    ) -> None:
        self.mentioned: set[str] = set()  # every name in the text, skipped parts too
        self.settable: set[str] = set()  # those of them on which a #define could have an effect
        self.numbers: dict[str, str] = {}  # the model's own macros that are one number, as its files give them
        self.followed: list[Token] = []  # from `#pragma follow`
        self._folders, self._limits, self._report = folders, limits, report
        self._macros = Macros(limits)
        self._overridden = set(defines)
        self._tested: dict[str, Source] = {}  # by the library's files, for their settings
        self._included: set[Path] = set()
        self._output: list[Token] = []
        for name, value in {**(predefined or {}), **defines}.items():
            self._macros.defined[name] = _override(name, value)

    @property
    def macro_names(self) -> list[str]:
        return list(self._macros.defined)

    def expand(self, source: Source, folder: Path) -> Expanded:
        self._read(source, folder, depth=0)
        return Expanded(self._output)

    def _read(self, source: Source, folder: Path, depth: int) -> None:
        groups: list[_Conditional] = []
        text: list[Token] = []  # lines since the last directive: a macro call may span several
        if is_header := folder == self._folders.library:
            self._macros.headers.add(source)
        for line in lines_of(source):
            word = directive_name(line)
            self._note_names(line, word, is_header)
            active = not groups or groups[-1].active
            if word is None or word.text not in _DIRECTIVES:
                # A line may start with the turtle's #, as in `#F`, so only a near miss is worth a warning.
                if active and word and (hint := suggestion(word.text, _DIRECTIVES)):
                    self._report.warn(word.at, f"unknown directive '#{word.text}'", hint)
                elif active and word and len(word.text) > 3 and word.text.islower() and line[0].text == "#":
                    self._report.warn(word.at, f"unknown directive '#{word.text}'", "comments are /* ... */ or //")
                elif active:
                    text += line
                    self._warn_of_rolls(line)
                continue
            self._output += self._macros.expand(text)
            text = []
            rest = line[line.index(word) + 1 : -1]
            if word.text in _CONDITIONALS:
                self._branch(word, rest, groups)
            elif active:
                self._obey(word, rest, folder, depth)
            self._output.append(line[-1])
        self._output += self._macros.expand(text)
        if groups:
            raise error(groups[-1].opened.at, f"this #{groups[-1].opened.text} has no #endif")

    def _note_names(self, line: Sequence[Token], word: Token | None, is_header: bool) -> None:
        names = [token.text for token in line if token.kind == "name"]
        self.mentioned.update(names)
        if is_header:
            names = names[1:2] if word and word.text == "define" else names[1:] if word else []
            self._macros.of_headers.update(names)
            if word and word.text in _CONDITIONALS:
                self._tested |= dict.fromkeys(names, word.source)
        self.settable.update(names)

    def _warn_if_taken_over(self, name: Token, value: str) -> None:
        body = self._macros.defined[name.text].body if name.text in self._macros.defined else ()
        headers = self._macros.headers
        if body and name.source in headers and body[0].source not in headers and _spelling(body) != value:
            message = f"{Path(name.source.name).name} defines '{name.text}' again, so this value is lost"
            self._report.warn(body[0].at, message, "give this macro another name")

    def _warn_of_rolls(self, line: Sequence[Token]) -> None:
        if len(line) > 2 and _ROLLS.match(line[-2].source.text, line[-2].start) and solid(line):
            at = line[-2].at._replace(length=2)
            self._report.warn(at, "// starts a comment, so the rest of the line is dropped", "write two rolls as / /")

    def _branch(self, word: Token, rest: Sequence[Token], groups: list[_Conditional]) -> None:
        if word.text.startswith("if"):
            groups.append(_Conditional(word, active=False, settled=bool(groups) and not groups[-1].active))
        elif not groups:
            raise error(word.at, f"#{word.text} without #if")
        if word.text == "endif":
            groups.pop()
            return
        group = groups[-1]
        if group.had_else:
            raise error(word.at, f"#{word.text} after #else")
        group.had_else = word.text == "else"
        group.active = not group.settled and self._holds(word, rest)
        group.settled |= group.active

    def _holds(self, word: Token, rest: Sequence[Token]) -> bool:
        if word.text == "else":
            return True
        if word.text in ("ifdef", "ifndef"):
            return (_macro_name(word, rest).text in self._macros.defined) == (word.text == "ifdef")
        tokens = self._macros.expand(conditions.resolve_defined(rest, self._macros.defined))
        if any(VARIED in token.text for token in tokens):
            raise error(word.at, "this condition needs a macro whose value is not known until the run")
        return conditions.holds("".join(token.text for token in tokens), word.at)

    def _obey(self, word: Token, rest: Sequence[Token], folder: Path, depth: int) -> None:
        if word.text in ("define", "undef"):
            name = _macro_name(word, rest)
            value = _spelling(solid(rest)[1:])
            if _NUMBER.fullmatch(value) and folder != self._folders.library:
                self.numbers[name.text] = value.strip("()")
            else:
                self.numbers.pop(name.text, None)
            if name.text in self._overridden:
                return
            self._warn_if_taken_over(name, value)
            if word.text == "define" and name.text in self._tested and folder != self._folders.library:
                header = Path(self._tested[name.text].name).name
                self._report.warn(name.at, f"this comes too late for {header}", "put it before the #include")
            self._macros.defined.pop(name.text, None)
            if word.text == "define":
                self._macros.defined[name.text] = Macro.read(name, rest[rest.index(name) + 1 :])
        elif word.text == "include":
            self._include(word, rest, folder, depth)
        elif word.text == "pragma" and [token.text for token in solid(rest)[:1]] == ["follow"]:
            self.followed += [token for token in solid(rest)[1:] if token.text != ","]
        elif word.text == "error":
            raise error(word.at, _spelling(rest) or "#error")
        elif word.text == "warning":
            self._report.warn(word.at, _spelling(rest))

    def _include(self, word: Token, rest: Sequence[Token], folder: Path, depth: int) -> None:
        spelt = _spelling(rest)
        named = re.fullmatch(r'"(.+)"|<(.+)>', spelt if spelt[:1] in '"<' else _spelling(self._macros.expand(rest)))
        if not named:
            raise error(word.at, 'expected "FILE" or <LIBRARY FILE> after #include')
        at = solid(rest)[0].at._replace(length=len(spelt))
        if depth >= self._limits.include_depth:
            raise error(at, f"includes nest more than {depth} deep", "does a file include itself? "
                        + how_to_raise("include_depth"))  # fmt: skip
        path = self._folders.find(named[1] or named[2], at, folder if named[1] else self._folders.library)
        if named[2] and not path.exists():
            hint = suggestion(named[2], (file.name for file in LIBRARY.glob("*.l"))) or 'your own file goes in "quotes"'
            raise error(at, f"the library has no file '{named[2]}'", hint)
        source = read_source(path, at)
        if path in self._included:
            self._macros.charge(len(source.text) // 4 + 20, word)
        self._included.add(path)
        self._read(source, path.parent, depth + 1)


def _spelling(tokens: Sequence[Token]) -> str:
    return "".join(token.text for token in tokens).strip()


def _macro_name(word: Token, rest: Sequence[Token]) -> Token:
    marks = solid(rest)
    if not marks or marks[0].kind != "name":
        raise error((marks[0] if marks else word).at, f"expected a macro name after #{word.text}")
    return marks[0]


def _override(name: str, value: float | str) -> Macro:
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise UsageError(f"'{name}' is not a name that a model can define")
    if not isinstance(value, str):
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise UsageError(f"{name} must be defined as text or a finite number, not {value!r}")
        value = repr(number).removesuffix(".0")
    if re.fullmatch(r"[-+]?\d+,\d+", value.strip()):
        raise UsageError(
            f"{name}={value} is ambiguous: write {value.replace(',', '.')}, or put a space after the comma"
        )
    line = next(lines_of(Source("<command line>", f"{name}={' '.join(value.splitlines())}")))
    return Macro(None, tuple(line[2:-1]))
