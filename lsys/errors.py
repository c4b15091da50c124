"""Errors and warnings, and how they are shown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

_SHOWN_COLUMNS = 160
_MOST_ERRORS = 20


class Source(NamedTuple):
    """A text with LF line ends, and the name that messages call it by."""

    name: str
    text: str


class Location(NamedTuple):
    """A stretch of a source. For text made by a macro it is the macro's use, and `body` is inside the definition."""

    source: Source
    start: int
    length: int = 1
    body: Location | None = None

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def words(self) -> str:
        """The stretch on one line, shortened if it is long."""
        words = " ".join(self.source.text[self.start : self.start + self.length].split())
        return words if len(words) <= _SHOWN_COLUMNS else words[: _SHOWN_COLUMNS - 3] + "..."

    def __repr__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"

    def excerpt(self, remark: str = "") -> str:
        """The line, with carets under the stretch."""
        text, before = self.source.text, min(self.column - 1, _SHOWN_COLUMNS // 2 + 20)
        line = text[self.start - before : self.start - before + _SHOWN_COLUMNS].partition("\n")[0]
        line = "".join(c if c.isprintable() or c == "\t" else "?" for c in line)
        indent = len(line[:before].expandtabs(4))
        carets = "^" * max(1, min(self.length, len(line) - before))
        number = f"{self.line:5}"
        return f"{number} | {line.expandtabs(4)}\n{' ' * len(number)} | {' ' * indent}{carets} {remark}".rstrip()


class Diagnostic(NamedTuple):
    """One message. `where` is a place in a file, or only a name when the fault has no line."""

    severity: Literal["error", "warning"]
    where: Location | str
    message: str
    hint: str = ""

    def __str__(self) -> str:
        head = f"{self.where}: {self.severity}: {self.message}"
        if isinstance(self.where, str):
            return f"{head}; {self.hint}" if self.hint else head
        lines = [head, self.where.excerpt(self.hint)]
        if body := self.where.body:
            lines += [f"{body}: note: the text comes from this macro", body.excerpt()]
        return "\n".join(lines)


class Error(Exception):
    """The root of every error that lsys raises."""

    __module__ = "lsys"


class UsageError(Error):
    """An argument of a call or of the command line is wrong."""


class ModelError(Error):
    """A fault in a model or its data. The text of the error is the located message."""

    __module__ = "lsys"

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class ModelWarning(UserWarning):
    """A likely mistake in a model, which runs all the same."""

    __module__ = "lsys"


def error(where: Location | str, message: str, hint: str = "") -> ModelError:
    return ModelError(Diagnostic("error", where, message, hint))


def warning(where: Location | str, message: str, hint: str = "") -> Diagnostic:
    return Diagnostic("warning", where, message, hint)


def suggestion(name: str, known: Iterable[str], cutoff: float = 0.65) -> str:
    """A hint that names the nearest of `known`, or nothing. A difference in case alone is nearest of all."""
    import difflib

    names = sorted(known)
    close = [n for n in names if n.lower() == name.lower()] or difflib.get_close_matches(name, names, 1, cutoff)
    return f"did you mean '{close[0]}'?" if close else ""


def no_such_module(name: str, known: Iterable[str]) -> str:
    """The message for a name, given in an option or an argument, that is none of the model's modules."""
    message = f"the model has no module '{name}'"
    hint = suggestion(name, known)
    return f"{message}; {hint}" if hint else message


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Report:
    """Gathers the messages of one load, so that the author sees several faults at once."""

    def __init__(self) -> None:
        self.errors: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []

    def warn(self, where: Location | str, message: str, hint: str = "") -> None:
        self.warnings.append(warning(where, message, hint))

    @contextmanager
    def recovering(self) -> Iterator[None]:
        """Note an error in the block and go on after it."""
        try:
            yield
        except ModelError as fault:
            self.errors += [d for d in fault.diagnostics if d not in self.errors]
        if len(self.errors) >= _MOST_ERRORS:
            self.raise_errors()

    def raise_errors(self) -> None:
        if self.errors:
            raise ModelError(*sorted(self.errors, key=_reading_order))


def _reading_order(diagnostic: Diagnostic) -> tuple[str, int]:
    where = diagnostic.where
    return (where, 0) if isinstance(where, str) else (where.source.name, where.start)
