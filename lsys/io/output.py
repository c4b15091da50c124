"""The one owner of all that lsys writes for a user: results, pictures, checkpoints and a model's own files.

A `ResultWriter` keeps these promises, which docs/results.md explains to users:

- A file appears whole or not at all. It is written as a hidden draft, which is then renamed.
- Only a finished result of the same model is replaced, and only once the new run has finished too. Anything else that
  is in the way is set aside (`output_folder.py`, `set_aside.py`).
- A model's inputs are never replaced, and nothing is written through a link.
- A folder has one long-running writer at a time (`locks.py`), and a record of its files (`provenance.py`).
"""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from lsys.errors import error
from lsys.io.leftovers import clear_temporary_folders
from lsys.io.output_folder import OutputFolder
from lsys.io.provenance import RECORD, FileDigest, Provenance, RecordedRun, path_from
from lsys.io.set_aside import shown_path
from lsys.io.stored_formats import software_versions

_current_writer: ContextVar[ResultWriter | None] = ContextVar("current_writer", default=None)


class ResultWriter:
    """Writes the files of one run or command, in any number of folders. It must be ended with `finish` or `close`.

    Without a `provenance` the files are not recorded, and nothing that is in their way is replaced.
    """

    def __init__(self, provenance: Provenance | None) -> None:
        self.is_finished = False
        self._provenance = provenance
        self._id = os.urandom(8).hex()
        self._folders: dict[Path, OutputFolder] = {}
        self._inputs = set(map(_real_place, provenance.inputs)) if provenance else set()
        self._files_read: dict[str, str] = {}  # the SHA-256 of each file that the model has opened while it ran
        self._paths_read: set[Path] = set()

    # Folders.

    def claim(self, folder: Path, *, shared: bool = False) -> bool:
        """Become the one writer of an existing folder. Gives False if the folder's file system has no locks.

        Raises ModelError at once if the folder has a writer. `locks.claim_folder` explains `shared`.
        """
        output = self._folder(Path(os.path.realpath(folder)))
        output.take_claim(shared=shared)
        clear_temporary_folders()
        assert output.claim is not None
        return output.claim.has_locks

    def _folder(self, path: Path) -> OutputFolder:
        if path not in self._folders:
            self._folders[path] = OutputFolder(path, self._entry_in(path))
        return self._folders[path]

    def _folder_of(self, place: Path) -> OutputFolder:
        """The folder whose record is to have this file: the nearest that is in use, or else the file's own."""
        for parent in place.parents:
            if parent in self._folders:
                return self._folders[parent]
        return self._folder(place.parent)

    def _entry_in(self, folder: Path) -> RecordedRun | None:
        provenance = self._provenance
        if provenance is None:
            return None
        details: dict[str, Any] = {
            "started": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
            **provenance.details,
            "files_read": self._files_read,
            "versions": software_versions(),
        }
        return RecordedRun(
            id=self._id,
            model=provenance.model,
            sha256=provenance.sha256,
            path=path_from(folder, provenance.path) if provenance.path else None,
            finished=False,
            details=details,
            files={},
        )

    # Inputs.

    def note_read(self, name: str, path: Path) -> None:
        """Note a file that the model has opened for reading. From now on, only the model itself may write to it."""
        place = _real_place(path)
        if place not in self._paths_read:
            self._paths_read.add(place)
            self._files_read[name] = FileDigest.of(path).sha256

    def check_is_no_input(self, path: Path, *, by_model: bool = False) -> None:
        """Raise an error if writing this file would replace an input. `by_model` is for the model's own `fopen`."""
        place = _real_place(path)
        if not os.path.lexists(place):
            return
        inputs = self._inputs if by_model else self._inputs | self._paths_read
        if any(_is_entry_of(place, each) for each in inputs):
            hint = "choose another name, or another folder for the results"
            raise error(shown_path(place), "this file is an input of the model, so lsys does not write to it", hint)

    # Files.

    @contextmanager
    def replacing(self, path: Path) -> Iterator[Path]:
        """A draft to write, which takes the name `path` if the block succeeds."""
        self.check_is_no_input(path)
        draft = self.new_draft(path)
        try:
            with reporting_write_errors(path):
                yield draft
                with draft.open("rb+") as file:
                    os.fsync(file.fileno())
                self.publish(draft, path)
        finally:
            with suppress(OSError):
                draft.unlink()

    def new_draft(self, path: Path) -> Path:
        """An unused hidden name beside `path`. If this process is killed, the next run removes what has that name."""
        place = _real_place(path)
        return self._folder_of(place).new_draft(place)

    def publish(self, draft: Path, path: Path, *, growing: bool = False, by_model: bool = False) -> None:
        """Rename a file to `path`. A `growing` file may then be added to, until `note_complete`. Raises OSError."""
        self.check_is_no_input(path, by_model=by_model)
        place = _real_place(path)
        self._folder_of(place).publish(draft, place, growing=growing)

    def prepare_append(self, path: Path) -> None:
        """Get a file ready to be opened for appending. A linked file is first replaced by a copy. Raises OSError."""
        self.check_is_no_input(path, by_model=True)
        place = _real_place(path)
        self._folder_of(place).prepare_append(place)

    def note_complete(self, path: Path) -> None:
        """Note that a growing file has been closed."""
        place = _real_place(path)
        self._folder_of(place).note_complete(place)

    def is_own(self, path: Path) -> bool:
        """Whether this writer wrote the file, and nobody has changed or replaced it since."""
        place = _real_place(path)
        return self._folder_of(place).is_own(place)

    def remove(self, path: Path) -> None:
        """Remove an earlier result that no longer holds. Any other file of that name is set aside."""
        self.check_is_no_input(path)
        place = _real_place(path)
        with reporting_write_errors(path):
            self._folder_of(place).remove(place)

    # Ending.

    def save_records(self) -> None:
        """Record the files so far. The writer goes on, unless it has finished before."""
        if self.is_finished:
            self.close()
            return
        for output in self._folders.values():
            with _warning_of_record_errors(output):
                output.save_record(finished=False)

    def finish(self) -> None:
        """Record the files as finished results, delete those that they supersede, and let other writers in."""
        self.is_finished = True
        self.close()

    def close(self) -> None:
        """Record the files, and let other writers in. The writer may be used, and closed, again."""
        for output in self._folders.values():
            with _warning_of_record_errors(output):
                output.settle(finished=self.is_finished)

    @contextmanager
    def writing(self) -> Iterator[ResultWriter]:
        """In the block, the function `replacing` uses this writer. It is finished if the block succeeds."""
        token = _current_writer.set(self)
        try:
            yield self
        except BaseException:
            self.close()
            raise
        else:
            self.finish()
        finally:
            _current_writer.reset(token)


@contextmanager
def current_writer() -> Iterator[ResultWriter]:
    """The writer of the enclosing `ResultWriter.writing` block, or else a new one that records nothing."""
    writer = _current_writer.get()
    if writer is not None:
        yield writer
    else:
        with ResultWriter(provenance=None).writing() as writer:
            yield writer


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """`ResultWriter.replacing`, for code that writes one kind of file and need not know for which run."""
    with current_writer() as writer, writer.replacing(path) as draft:
        yield draft


def prepare_folder(folder: Path) -> None:
    """Make a folder if need be. Call this before a run, so that a long run does not end with nowhere to write."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as cause:
        raise error(str(folder), f"cannot make this folder: {str(cause.strerror).lower()}") from None
    if not os.access(folder, os.W_OK):
        raise error(str(folder), "cannot write to this folder")


@contextmanager
def reporting_write_errors(path: Path) -> Iterator[None]:
    """Turn an OSError in the block into a message about this file."""
    try:
        yield
    except OSError as cause:
        raise error(str(path), f"cannot write this file: {str(cause.strerror or cause).lower()}") from None


@contextmanager
def _warning_of_record_errors(output: OutputFolder) -> Iterator[None]:
    """The results are whole without their record. The next run then sets them aside, and does not replace them."""
    try:
        yield
    except OSError as cause:
        if output.path.is_dir():  # a temporary folder may be gone
            reason = str(cause.strerror or cause).lower()
            logging.getLogger("lsys").warning("%s: warning: cannot write this file: %s", output.path / RECORD, reason)


def _real_place(path: Path) -> Path:
    """An absolute path without links in its folders. The file itself may be a link."""
    return Path(os.path.realpath(path.parent), path.name)


def _is_entry_of(place: Path, input_place: Path) -> bool:
    """Whether `place` is the name of an input, or the file that this name links to. Names may differ in case."""
    with suppress(OSError):
        status = place.lstat()
        if status.st_ino:  # some file systems do not number their files
            return os.path.samestat(status, input_place.lstat()) or os.path.samestat(status, input_place.stat())
    return place in (input_place, input_place.resolve())
