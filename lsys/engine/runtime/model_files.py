"""`printf`, and the files that a model opens.

Compiled code notes each call in a journal, which is worked through when it next calls Python.
"""

from __future__ import annotations

import os
import sys
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TextIO

from lsys.errors import Diagnostic, Location, error
from lsys.io.text_files import Folders, read_source
from lsys.language import printf
from lsys.language import syntax as tree
from lsys.limits import how_to_raise, megabytes

_HANDLES = range(24, -1, -1)  # as cpfg gives them out
_MOST_WARNINGS = 100  # beyond these, those of one place are counted together, without their numbers


@dataclass
class Reader:
    text: str
    position: int = 0


@dataclass
class _Writer:
    """Until it is flushed or closed, a new file is a draft, and any old one of its name stays whole."""

    stream: TextIO
    path: Path
    draft: Path | None

    def flush(self) -> None:
        self.stream.flush()
        if self.draft:
            self.stream.close()
            self.draft.replace(self.path)
            self.stream, self.draft = _open(self.path, "a"), None

    def close(self) -> None:
        self.flush()
        self.stream.close()


def _open(path: Path, mode: str) -> TextIO:
    return path.open("a" if mode == "a" else "x", encoding="utf-8", errors="replace", newline="")


def _abandon(files: dict[int, Reader | _Writer]) -> None:
    """What an unfinished run has written goes beside the file that it would have replaced."""
    while files:
        if isinstance(file := files.popitem()[1], _Writer):
            if os.path.lexists(file.path):
                file.path = file.path.with_name(f"{file.path.stem}.partial{file.path.suffix}")
            with suppress(OSError):
                file.close()


class FileContents(NamedTuple):
    """All that a run's files hold, for a checkpoint."""

    written: Mapping[str, bytes]  # by the model's names for them
    writing: Sequence[tuple[int, str]]  # handles, with those names
    reading: Sequence[tuple[int, str]]  # handles, with the text that is left
    bytes_out: int


class ModelFiles:
    """A model reads from its own folder, and writes to `out`."""

    def __init__(self, folders: Folders, out: Path, most_bytes: int) -> None:
        self._folders, self._out, self._most_bytes = folders, out, most_bytes
        self._files: dict[int, Reader | _Writer] = {}
        self._made: dict[str, Path] = {}
        self._bytes = 0
        self.warnings: dict[Diagnostic, int] = {}
        weakref.finalize(self, _abandon, self._files)

    def perform(self, calls: Sequence[tree.Call], journal: list[float]) -> list[float]:
        """Each entry is an index into `calls`, then that call's numeric arguments. Gives the last one's results."""
        start, results, printed = 0, [], []
        try:
            while start < len(journal):
                call = calls[int(journal[start])]
                values = journal[start + 1 : start + 1 + len(tree.numeric_arguments(call))]
                start += 1 + len(values)
                if call.name == "printf":
                    printed.append(self._render(call, 0, values))
                elif call.name == "warning":
                    message = self._render(call, 0, values).rstrip()
                    self._warn(call.at, message if len(self.warnings) < _MOST_WARNINGS else _text(call, 0).rstrip())
                elif call.name == "error":
                    raise error(call.at, self._render(call, 0, values).rstrip())
                else:
                    with _reporting(call.at):
                        results = [self._open(call)] if call.name == "fopen" else self._use(call, values)
        finally:
            sys.stderr.write("".join(printed))
        return results

    def flush_all(self, at: Location) -> None:
        """When the derivation has ended."""
        with _reporting(at):
            for file in self._files.values():
                if isinstance(file, _Writer):
                    file.flush()

    @property
    def has_written(self) -> bool:
        return bool(self._made)

    def readers(self) -> dict[int, Reader]:
        """The files that are open for reading, as they stand."""
        return {handle: replace(file) for handle, file in self._files.items() if isinstance(file, Reader)}

    def restore(self, readers: dict[int, Reader]) -> None:
        _abandon(self._files)
        self._files.update({handle: replace(file) for handle, file in readers.items()})

    def contents(self) -> FileContents:
        writers = {handle: file for handle, file in self._files.items() if isinstance(file, _Writer)}
        names, sources = {path: name for name, path in self._made.items()}, dict(self._made)
        with _reporting(str(self._out)):
            for writer in writers.values():
                writer.stream.flush()
                sources[names[writer.path]] = writer.draft or writer.path
            written = {name: source.read_bytes() for name, source in sources.items()}
        writing = [(handle, names[writer.path]) for handle, writer in writers.items()]
        reading = [(handle, reader.text[reader.position :]) for handle, reader in self.readers().items()]
        return FileContents(written, writing, reading, self._bytes)

    def reopen(self, files: FileContents, at: Location) -> None:
        """As in any run, a file that is still being written replaces an older one only when it is flushed."""
        self._files.update({int(handle): Reader(str(text)) for handle, text in files.reading})
        self._bytes, handles = int(files.bytes_out), {name: int(handle) for handle, name in files.writing}
        with _reporting(at):
            for name, data in files.written.items():
                (writer := self._writer(name, "w", at)).stream.buffer.write(data)
                if name in handles:
                    self._files[handles[name]] = writer
                else:
                    writer.close()

    def _warn(self, at: Location, message: str, hint: str = "") -> None:
        warning = Diagnostic("warning", at, message, hint)
        self.warnings[warning] = self.warnings.get(warning, 0) + 1

    def _count(self, size: int, at: Location) -> None:
        self._bytes += size
        if self._bytes > self._most_bytes:
            raise error(at, f"the model has written more than {megabytes(self._most_bytes)}", how_to_raise("output"))

    def _render(self, call: tree.Call, argument: int, values: Sequence[float]) -> str:
        text = printf.render(_text(call, argument), values)
        self._count(len(text) + 1, call.at)
        return text

    def _open(self, call: tree.Call) -> float:
        name, mode, at = _text(call, 0), _text(call, 1)[0], call.arguments[0].at
        handle = next((handle for handle in _HANDLES if handle not in self._files), None)
        if handle is None:
            raise error(call.at, f"more than {len(_HANDLES)} files are open", "close one with fclose")
        self._count(4096, call.at)
        if mode == "r":
            path = self._made.get(os.path.normpath(name)) or self._folders.find(name, at)
            if not os.path.lexists(path):
                self._warn(at, f"there is no file '{name}'", "fopen gives -1")
                return -1
            self._files[handle] = Reader(read_source(path, at).text)
        else:
            self._files[handle] = self._writer(name, mode, at)
        return handle

    def _writer(self, name: str, mode: str, at: Location) -> _Writer:
        path = self._folders.admit_for_writing(self._out, name, at)
        if path.exists() and not path.is_file():
            raise error(at, f"'{name}' is not an ordinary file")
        draft = None if mode == "a" else path.with_name(f".{path.name}.{os.urandom(6).hex()}")
        writer = _Writer(_open(draft or path, mode), path, draft)
        self._made[os.path.normpath(name)] = path
        return writer

    def _use(self, call: tree.Call, values: Sequence[float]) -> list[float]:
        handle = int(values[0]) if values[0] in _HANDLES else -1
        match call.name, self._files.get(handle):
            case "fprintf", _Writer() as file:
                file.stream.write(self._render(call, 1, values[1:]))
            case "fscanf" | "fscan", Reader() as file:
                read, file.position = printf.scan(_text(call, 1), file.text, file.position)
                wanted = printf.count_scanned(call.arguments[1])
                if len(read) < wanted and (rest := file.text[file.position : file.position + 20].split()):
                    self._warn(call.at, "the file's text does not fit this format", f"it goes on with '{rest[0]}'")
                ended = not read and wanted and file.position == len(file.text)
                return [-1 if ended else len(read), *read]
            case "fflush" | "fclose", _Writer() | Reader() as file:
                if isinstance(file, _Writer):
                    file.flush() if call.name == "fflush" else file.close()
                if call.name == "fclose":
                    del self._files[handle]
            case _:
                use = {"fprintf": " for writing", "fscanf": " for reading", "fscan": " for reading"}.get(call.name, "")
                self._warn(call.at, f"this file is not open{use}")
                return [-1]
        return [0]


def _text(call: tree.Call, argument: int) -> str:
    text = call.arguments[argument]
    assert isinstance(text, tree.Text)
    return text.value


@contextmanager
def _reporting(at: Location | str) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        raise error(at, f"cannot write the file: {str(fault.strerror or fault).lower()}") from None
