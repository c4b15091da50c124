"""A file that a model has opened for writing."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from lsys.errors import Error

if TYPE_CHECKING:
    from lsys.io.output import ResultWriter


class OutputFile:
    """Until it is flushed or closed, a new file is a hidden draft, and any old file of its name stays whole.

    Its methods raise OSError if the file cannot be written.
    """

    def __init__(self, writer: ResultWriter, name: str, path: Path, *, append: bool) -> None:
        writer.check_is_no_input(path, by_model=True)
        self.name = name  # as the model has it
        self.path = path
        self._writer = writer
        self._appends = append
        self._draft: Path | None = None
        self._stream: TextIO | None = self._open(is_new=not append)

    def stream(self) -> TextIO:
        """The open file. A homomorphism may still write after the run was closed, which opens the file again."""
        if self._stream is None:
            is_replaced = not self._appends and not self._writer.is_own(self.path)
            self._stream = self._open(is_new=is_replaced)
        return self._stream

    def _open(self, *, is_new: bool) -> TextIO:
        if is_new:
            self._draft = self._draft or self._writer.new_draft(self.path)
        else:
            self._writer.prepare_append(self.path)
        return (self._draft or self.path).open("a", encoding="utf-8", errors="replace", newline="")

    def read_bytes(self) -> bytes:
        """All that the file holds so far."""
        if self._stream is not None:
            self._stream.flush()
        return (self._draft or self.path).read_bytes()

    def flush(self) -> None:
        if self._draft is not None:
            self.close()  # on Windows an open file cannot be renamed
        self.stream().flush()

    def close(self) -> None:
        self._close_stream()
        if self._draft is None:
            self._writer.note_complete(self.path)
        else:
            self._writer.publish(self._draft, self.path, by_model=True)
            self._draft = None

    def abandon(self) -> None:
        """Close the file of a run that may not have finished. A draft goes beside the file that it would replace."""
        if self._draft is not None and os.path.lexists(self.path):
            self.path = self.path.with_name(f"{self.path.stem}.partial{self.path.suffix}")
        with suppress(OSError):  # on a full disk, what has been written is still worth keeping
            self._close_stream()
        with suppress(OSError, Error):
            self.close()

    def _close_stream(self) -> None:
        stream = self._stream
        self._stream = None
        if stream is not None:
            stream.close()
