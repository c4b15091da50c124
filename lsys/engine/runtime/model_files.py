"""Carries out a model's `printf`, `warning` and `error`, and its calls on files.

Compiled code only notes each call, in the region IO_CALLS. The calls are carried out when it next calls Python.
"""

from __future__ import annotations

import os
import sys
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from lsys.engine.runtime.output_file import OutputFile
from lsys.errors import Diagnostic, Location, ModelError, error
from lsys.io.text_files import Folders, read_source
from lsys.language import printf
from lsys.language import syntax as tree
from lsys.limits import how_to_raise, megabytes

if TYPE_CHECKING:
    from lsys.io.output import ResultWriter

_HANDLES = range(24, -1, -1)  # in the order in which cpfg gives them out
_MOST_WARNINGS = 100  # beyond these, the warnings of one place are counted together, without their numbers
_BYTES_PER_OPENING = 4096  # counted as output, so that an endless loop of `fopen` ends
_SUCCESS = 0
_FAILURE = -1
_NEEDED_MODE = {"fprintf": " for writing", "fscanf": " for reading", "fscan": " for reading"}


class InputFile(NamedTuple):
    """A file that is open for reading: its whole text, and how far it has been read."""

    text: str
    position: int = 0


class _Resources:
    """What a run must release, even if nobody closes the run: its open files, and its claim on the output folder."""

    def __init__(self) -> None:
        self.files: dict[int, InputFile | OutputFile] = {}  # by handle
        self.own_writer: ResultWriter | None = None
        self._process = os.getpid()

    def output_files(self) -> dict[int, OutputFile]:
        return {handle: file for handle, file in self.files.items() if isinstance(file, OutputFile)}

    def release(self) -> None:
        if os.getpid() != self._process:  # a fork of lsys must leave its parent's files alone
            return
        for file in self.output_files().values():
            file.abandon()
        if self.own_writer is not None:
            self.own_writer.close()


class FileContents(NamedTuple):
    """All that a run's files hold, for a checkpoint. The fields' names are part of the checkpoint's format."""

    written: Mapping[str, bytes]  # by the model's names for them
    writing: Sequence[tuple[int, str]]  # the handles that are open for writing, with those names
    reading: Sequence[tuple[int, str]]  # the handles that are open for reading, with the text that is left
    bytes_out: int


class ModelFiles:
    """The files that one run has open. A model reads from its own folder, and writes to the folder `out`.

    A command that writes more results after the last step gives its own `writer`, and finishes that itself. Otherwise
    `make_writer` is called when a writer is first needed, and that writer is finished when the derivation ends.
    """

    def __init__(
        self,
        folders: Folders,
        out: Path,
        *,
        most_bytes: int,
        writer: ResultWriter | None,
        make_writer: Callable[[], ResultWriter],
    ) -> None:
        self.warnings: dict[Diagnostic, int] = {}
        self._folders = folders
        self._out = out
        self._most_bytes = most_bytes
        self._bytes_out = 0
        self._writer = writer
        self._make_writer = make_writer
        self._has_ended = False
        self._resources = _Resources()
        self._open_files = self._resources.files
        self._written: dict[str, OutputFile] = {}  # by the model's names for them
        weakref.finalize(self, self._resources.release)

    @property
    def writer(self) -> ResultWriter:
        """What writes the model's files, and the run's checkpoints."""
        if self._writer is None:
            self._writer = self._make_writer()
            self._writer.is_finished = self._has_ended
            self._resources.own_writer = self._writer
        return self._writer

    @property
    def has_written(self) -> bool:
        return bool(self._written)

    def perform(self, calls: Sequence[tree.Call], numbers: list[float], cause: Location | None) -> list[float]:
        """Carry out the noted calls, and give the last one's results.

        For each call, `numbers` has its index in `calls` and then the values of its numeric arguments. If the
        last call is a library's `error` or `warning`, `cause` is the model's own line that has led to it.
        """
        start = 0
        results: list[float] = []
        printed = []
        try:
            while start < len(numbers):
                call = calls[int(numbers[start])]
                stop = start + 1 + len(tree.numeric_arguments(call))
                values = numbers[start + 1 : stop]
                start = stop
                if call.name == "printf":
                    printed.append(self._format(call, values))
                elif call.name == "warning":
                    self._warn_for_model(call, values, cause)
                elif call.name == "error":
                    raise ModelError(_message_of("error", call, self._format(call, values), cause))
                else:
                    with _reporting_write_errors(call.at):
                        results = self._call_on_file(call, values)
        finally:
            sys.stderr.write("".join(printed))
        return results

    def flush_all(self, at: Location) -> None:
        """Call this when the derivation has ended."""
        with _reporting_write_errors(at):
            for file in self._resources.output_files().values():
                file.flush()
        if not self._has_ended and self._resources.own_writer is not None:
            self._resources.own_writer.finish()
        self._has_ended = True

    def close(self) -> None:
        """Close the files that are being written, and let other runs write to their folder."""
        self._resources.release()

    # Saving and restoring.

    def input_files(self) -> dict[int, InputFile]:
        """The files that are open for reading, by handle."""
        return {handle: file for handle, file in self._open_files.items() if isinstance(file, InputFile)}

    def restore(self, input_files: dict[int, InputFile]) -> None:
        """Go back to a time when only these files were open."""
        for file in self._resources.output_files().values():
            file.abandon()
        self._open_files.clear()
        self._open_files.update(input_files)

    def contents(self) -> FileContents:
        """All that the run has written so far, and all that it has yet to read."""
        writing = [(handle, file.name) for handle, file in self._resources.output_files().items()]
        latest = self._written | {file.name: file for file in self._resources.output_files().values()}
        with _reporting_write_errors(str(self._out)):
            written = {name: file.read_bytes() for name, file in latest.items()}
        reading = [(handle, file.text[file.position :]) for handle, file in self.input_files().items()]
        return FileContents(written=written, writing=writing, reading=reading, bytes_out=self._bytes_out)

    def reopen(self, contents: FileContents, at: Location) -> None:
        """The inverse of `contents`. As in any run, an open file replaces an older one only when it is flushed."""
        for handle, text in contents.reading:
            self._open_files[int(handle)] = InputFile(str(text))
        self._bytes_out = int(contents.bytes_out)
        handles = {name: int(handle) for handle, name in contents.writing}
        with _reporting_write_errors(at):
            for name, data in contents.written.items():
                file = self._open_for_writing(name, at, append=False)
                file.stream().buffer.write(data)
                if name in handles:
                    self._open_files[handles[name]] = file
                else:
                    file.close()

    # The model's calls.

    def _warn(self, at: Location, message: str, hint: str = "") -> None:
        self._count_warning(Diagnostic("warning", at, message, hint))

    def _count_warning(self, warning: Diagnostic) -> None:
        self.warnings[warning] = self.warnings.get(warning, 0) + 1

    def _warn_for_model(self, call: tree.Call, values: Sequence[float], cause: Location | None) -> None:
        message = self._format(call, values)
        if len(self.warnings) >= _MOST_WARNINGS:
            message = _text_argument(call, 0)
        self._count_warning(_message_of("warning", call, message, cause))

    def _count_output(self, size: int, at: Location) -> None:
        self._bytes_out += size
        if self._bytes_out > self._most_bytes:
            raise error(at, f"the model has written more than {megabytes(self._most_bytes)}", how_to_raise("output"))

    def _format(self, call: tree.Call, values: Sequence[float], format_index: int = 0) -> str:
        """The call's format string with the values filled in."""
        text = printf.render(_text_argument(call, format_index), values)
        self._count_output(len(text) + 1, call.at)  # an empty text counts too, so that an endless loop ends
        return text

    def _call_on_file(self, call: tree.Call, values: Sequence[float]) -> list[float]:
        """The result of one call, and after it any numbers that it has read."""
        if call.name == "fopen":
            return [self._fopen(call)]
        handle = int(values[0]) if values[0] in _HANDLES else _FAILURE
        match call.name, self._open_files.get(handle):
            case "fprintf", OutputFile() as file:
                file.stream().write(self._format(call, values[1:], format_index=1))
            case "fscanf" | "fscan", InputFile() as file:
                return self._fscanf(call, handle, file)
            case "fflush", OutputFile() as file:
                file.flush()
            case "fflush", InputFile():
                pass
            case "fclose", OutputFile() as file:
                file.close()
                del self._open_files[handle]
            case "fclose", InputFile():
                del self._open_files[handle]
            case _:
                self._warn(call.at, f"this file is not open{_NEEDED_MODE.get(call.name, '')}")
                return [_FAILURE]
        return [_SUCCESS]

    def _fopen(self, call: tree.Call) -> int:
        name = _text_argument(call, 0)
        mode = _text_argument(call, 1)[0]
        at = call.arguments[0].at
        free_handles = [handle for handle in _HANDLES if handle not in self._open_files]
        if not free_handles:
            raise error(call.at, f"more than {len(_HANDLES)} files are open", "close one with fclose")
        handle = free_handles[0]
        self._count_output(_BYTES_PER_OPENING, call.at)
        if mode != "r":
            self._open_files[handle] = self._open_for_writing(name, at, append=mode == "a")
            return handle
        written = self._written.get(os.path.normpath(name))
        path = written.path if written else self._folders.find(name, at)
        if not os.path.lexists(path):
            self._warn(at, f"there is no file '{name}'", "fopen gives -1")
            return _FAILURE
        self._open_files[handle] = InputFile(read_source(path, at).text)
        if not written:
            self.writer.note_read(name, path)
        return handle

    def _open_for_writing(self, name: str, at: Location, append: bool) -> OutputFile:
        path = self._folders.admit_for_writing(self._out, name, at)
        if path.exists() and not path.is_file():
            raise error(at, f"'{name}' is not an ordinary file")
        path.parent.mkdir(parents=True, exist_ok=True)  # a sweep's run or a resumed run has a new, empty folder
        if not self._has_ended and path.is_relative_to(os.path.realpath(self._out)):
            self.writer.claim(self._out, shared=True)
        file = OutputFile(self.writer, os.path.normpath(name), path, append=append)
        self._written[file.name] = file
        return file

    def _fscanf(self, call: tree.Call, handle: int, file: InputFile) -> list[float]:
        """As in C, the result is the count of numbers read, or -1 at the end of the file."""
        numbers, position = printf.scan(_text_argument(call, 1), file.text, file.position)
        self._open_files[handle] = file._replace(position=position)
        wanted = printf.count_scanned(call.arguments[1])
        next_words = file.text[position : position + 20].split()
        if len(numbers) < wanted and next_words:
            self._warn(call.at, "the file's text does not fit this format", f"it goes on with '{next_words[0]}'")
        if wanted and not numbers and position == len(file.text):
            return [_FAILURE]
        return [len(numbers), *numbers]


def _message_of(
    severity: Literal["error", "warning"], call: tree.Call, text: str, cause: Location | None
) -> Diagnostic:
    """What a call of `error` or `warning` says. It is located at its `cause`, or without one at the call."""
    if cause is None:
        return Diagnostic(severity, call.at, text.rstrip())
    return Diagnostic(severity, cause, text.rstrip(), in_library=call.at)


def _text_argument(call: tree.Call, index: int) -> str:
    text = call.arguments[index]
    assert isinstance(text, tree.Text)  # checked when the model was loaded
    return text.value


@contextmanager
def _reporting_write_errors(at: Location | str) -> Iterator[None]:
    try:
        yield
    except OSError as cause:
        raise error(at, f"cannot write the file: {str(cause.strerror or cause).lower()}") from None
