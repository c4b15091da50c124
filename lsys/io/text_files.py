"""Reading a model's files: where they may be, and how their bytes become text."""

from __future__ import annotations

import codecs
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from lsys.errors import Location, ModelError, Source, error, suggestion
from lsys.limits import megabytes

LIBRARY = Path(__file__).parent.parent / "library"

_LARGEST_FILE = 100 * 10**6
_TRUST = "if you trust the model, pass --allow-folder DIR"
_noted: ContextVar[tuple[dict[Path, bytes | None], ...]] = ContextVar("noted", default=())
_named_from: ContextVar[Path | None] = ContextVar("named_from", default=None)
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def source_from_text(text: str, name: str) -> Source:
    text = text.replace("\r\n", "\n").replace("\r", "\n").removeprefix("\ufeff").removesuffix("\x1a")
    return Source(name, text)


@contextmanager
def noting_files(contents: dict[Path, bytes | None]) -> Iterator[None]:
    """Add to `contents` each file that the block reads, or with None, tries to."""
    token = _noted.set((*_noted.get(), contents))
    try:
        yield
    finally:
        _noted.reset(token)


@contextmanager
def naming_from(folder: Path) -> Iterator[None]:
    """Sources that the block reads are named from this temporary folder, which would mean nothing in a message."""
    token = _named_from.set(folder)
    try:
        yield
    finally:
        _named_from.reset(token)


def _note(path: Path, data: bytes | None) -> None:
    for contents in _noted.get():
        contents[path] = data


def read_bytes(path: Path, asked_at: Location | None = None) -> bytes:
    """The content of an ordinary file. A fault is reported at `asked_at`, the text that names the file."""

    def unreadable(reason: str, hint: str = "") -> ModelError:
        return error(asked_at, f"cannot read '{path}': {reason}", hint) if asked_at else error(str(path), reason, hint)

    _note(path, None)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise unreadable("this is a folder, not a file" if path.is_dir() else "this is not an ordinary file")
        if status.st_size > _LARGEST_FILE:
            raise unreadable(f"the file is larger than {megabytes(_LARGEST_FILE)}")
        _note(path, data := path.read_bytes())
        return data
    except FileNotFoundError:
        raise unreadable("there is no such file", suggestion(path.name, _neighbours(path), 0.8)) from None
    except (OSError, ValueError) as fault:
        raise unreadable(str(getattr(fault, "strerror", fault)).lower()) from None


def read_source(path: Path, asked_at: Location | None = None) -> Source:
    """A text file in any encoding and with any line ends that editors write."""
    data = read_bytes(path, asked_at)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Outside comments and strings the language is ASCII, so a wrong guess of code page cannot change a result.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise error(asked_at or str(path), f"'{path.name}' is not a text file")
    name = os.path.relpath(path, folder).removeprefix(f"..{os.sep}") if (folder := _named_from.get()) else str(path)
    return source_from_text(text.rstrip("\0"), name)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[start:400:2].count(0) > len(data[:400]) // 4:
            return encoding
    return "utf-8"


def _neighbours(path: Path) -> list[str]:
    try:
        return os.listdir(path.parent)
    except (OSError, ValueError):
        return []


class Folders(NamedTuple):
    """Where a model may open files. People send each other models, so one must not reach the rest of the disk."""

    home: Path
    others: tuple[Path, ...] = ()
    library: Path = LIBRARY

    def around(self, file: Path) -> Folders:
        """For a file that the user has named, which may in turn name files beside it."""
        return Folders(file.parent, (self.home, *self.others), self.library)

    def find(self, name: str, asked_at: Location, folder: Path | None = None) -> Path:
        """The admitted file that a model names. One written on Windows may differ in case and in its slashes."""
        path = (folder or self.home) / name.replace("\\", "/")
        if not os.path.lexists(path) and os.path.lexists(os.path.normpath(path)):
            path = Path(os.path.normpath(path))  # `sub/../a.h`, where a stored model has no `sub`
        elif not os.path.lexists(path):
            alike = [other for other in _neighbours(path) if other.lower() == path.name.lower()]
            path = path.with_name(alike[0]) if len(alike) == 1 else path
        return self.admit(path, asked_at)

    def admit_for_writing(self, out: Path, name: str, asked_at: Location) -> Path:
        """A file in the output folder, or in one that the user has allowed. Hidden files are where settings live."""
        if "\0" not in name:
            real = Path(os.path.realpath(out / name))
            for folder in map(os.path.realpath, (out, *self.others)):
                if real.is_relative_to(folder):
                    if any(part.startswith(".") for part in real.relative_to(folder).parts):
                        raise error(asked_at, "a model cannot write a hidden file")
                    return real
        raise error(asked_at, f"'{name}' is outside the folder that the model writes to", _TRUST)

    def admit(self, path: Path, asked_at: Location | str) -> Path:
        """`path`, if it lies under an allowed folder once links are followed."""
        if "\0" not in str(path):
            real = Path(os.path.realpath(path))
            if any(real.is_relative_to(os.path.realpath(folder)) for folder in (self.home, *self.others, self.library)):
                return path
        raise error(asked_at, f"'{path}' is outside the model's folder", _TRUST)
