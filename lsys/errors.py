"""Errors and warnings, the places in a file that they refer to, and how they are shown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

_SHOWN_COLUMNS = 160  # a message shows at most this much of a line
_SHOWN_COLUMNS_BEFORE = 100  # and at most this much of it lies before the carets
_TAB_WIDTH = 4
_MAX_ERRORS = 20  # a load stops after this many


class Source(NamedTuple):
    """A text with LF line ends, and the name that messages use for the text."""

    name: str
    text: str
    included_at: Location | None = None  # the first `#include` of this text, if it has one


class Location(NamedTuple):
    """A range of characters in a source.

    For text that a macro made, the range is the use of the macro, and `body` is the range inside the definition.
    """

    source: Source
    start: int
    length: int = 1
    body: Location | None = None

    @property
    def line(self) -> int:
        """The number of the line on which the range starts, counted from 1."""
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        """The number of the column in which the range starts, counted from 1."""
        previous_line_end = self.source.text.rfind("\n", 0, self.start)  # -1 on the first line
        return self.start - previous_line_end

    @property
    def words(self) -> str:
        """The text of the range on one line, shortened if it is long."""
        text = self.source.text[self.start : self.start + self.length]
        one_line = " ".join(text.split())
        if len(one_line) <= _SHOWN_COLUMNS:
            return one_line
        return one_line[: _SHOWN_COLUMNS - len("...")] + "..."

    def __repr__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"

    def excerpt(self, hint: str = "") -> str:
        """Two lines for a message: the source line, and carets under the range, followed by `hint`."""
        columns_before = min(self.column - 1, _SHOWN_COLUMNS_BEFORE)
        shown_start = self.start - columns_before
        shown = self.source.text[shown_start : shown_start + _SHOWN_COLUMNS]
        line = _mask_control_characters(shown.partition("\n")[0])

        indent = " " * len(line[:columns_before].expandtabs(_TAB_WIDTH))
        shown_length = min(self.length, len(line) - columns_before)
        carets = "^" * max(1, shown_length)

        number = f"{self.line:5}"
        source_line = f"{number} | {line.expandtabs(_TAB_WIDTH)}"
        caret_line = f"{' ' * len(number)} | {indent}{carets} {hint}"
        return f"{source_line}\n{caret_line}".rstrip()


def _mask_control_characters(line: str) -> str:
    """`line` with a question mark for each character that could garble a terminal. Tabs are kept."""
    return "".join(character if character.isprintable() or character == "\t" else "?" for character in line)


class Diagnostic(NamedTuple):
    """One error or warning. `where` is a place in a file, or only a name if the problem has no line."""

    severity: Literal["error", "warning"]
    where: Location | str
    message: str
    hint: str = ""  # what the author can do next
    in_library: Location | None = None  # the call that gave the message, if `where` is the model's line that caused it

    def __str__(self) -> str:
        heading = f"{self.where}: {self.severity}: {self.message}"
        if isinstance(self.where, str):
            return _with_hint(heading, self.hint)
        lines = [heading, self.where.excerpt(self.hint)]
        macro_body = self.where.body
        if macro_body is not None:
            lines.append(f"{macro_body}: note: the text comes from this macro")
            lines.append(macro_body.excerpt())
        if self.in_library is not None:
            lines.append(f"{self.in_library}: note: the message comes from this line of a library")
        return "\n".join(lines)


# The exported classes set `__module__`, so that tracebacks show their public names, such as `lsys.ModelError`.


class Error(Exception):
    """The root of every error that lsys raises."""

    __module__ = "lsys"


class UsageError(Error):
    """An argument of a call or of the command line is wrong."""


class ModelError(Error):
    """A mistake in a model or its data. The text of the error is the message, with the file and line."""

    __module__ = "lsys"

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(str(diagnostic) for diagnostic in self.diagnostics)


class ModelWarning(UserWarning):
    """A likely mistake in a model. The model still runs."""

    __module__ = "lsys"


def error(where: Location | str, message: str, hint: str = "") -> ModelError:
    """A `ModelError` with one message, for the caller to raise."""
    return ModelError(Diagnostic("error", where, message, hint))


def warning(where: Location | str, message: str, hint: str = "") -> Diagnostic:
    """A warning, for the caller to collect or show."""
    return Diagnostic("warning", where, message, hint)


def suggestion(name: str, known: Iterable[str], cutoff: float = 0.65) -> str:
    """A hint that gives the known name most similar to `name`, or "" if no name is similar enough.

    A name that differs only in case is the most similar. `cutoff` is the least similarity, from 0 to 1.
    """
    import difflib  # imported here to keep start-up fast: a correct model needs no suggestion

    candidates = sorted(known)
    similar = [candidate for candidate in candidates if candidate.lower() == name.lower()]
    if not similar:
        similar = difflib.get_close_matches(name, candidates, n=1, cutoff=cutoff)
    if not similar:
        return ""
    return f"did you mean '{similar[0]}'?"


def no_such_module(name: str, known: Iterable[str]) -> str:
    """The message for a name, given in an option or an argument, that is none of the model's modules."""
    return _with_hint(f"the model has no module '{name}'", suggestion(name, known))


def _with_hint(message: str, hint: str) -> str:
    return f"{message}; {hint}" if hint else message


def counted(count: int, noun: str) -> str:
    """A count with its noun in the singular or plural: "1 row", "2,000 rows"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


class Report:
    """The errors and warnings of one load, collected so that the author sees several mistakes at once."""

    def __init__(self) -> None:
        self.errors: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []

    def warn(self, where: Location | str, message: str, hint: str = "") -> None:
        self.warnings.append(warning(where, message, hint))

    @contextmanager
    def recovering(self) -> Iterator[None]:
        """Collect a `ModelError` that the block raises, and continue after the block.

        Once there are too many errors, they are all raised.
        """
        try:
            yield
        except ModelError as caught:
            self.errors += [diagnostic for diagnostic in caught.diagnostics if diagnostic not in self.errors]
        if len(self.errors) >= _MAX_ERRORS:
            self.raise_errors()

    def raise_errors(self) -> None:
        """Raise the collected errors, if there are any, as one `ModelError`."""
        if self.errors:
            raise ModelError(*sorted(self.errors, key=_reading_order))


def _reading_order(diagnostic: Diagnostic) -> tuple[str, int]:
    """The key that sorts messages by file, and then by their position in the file."""
    where = diagnostic.where
    if isinstance(where, str):
        return where, 0
    return where.source.name, where.start
