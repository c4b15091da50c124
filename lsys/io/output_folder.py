"""One writer's work in one folder: what it has written there, and what may be replaced."""

from __future__ import annotations

import os
import shutil
import stat
from pathlib import Path
from typing import NamedTuple

from lsys.errors import error
from lsys.io import locks
from lsys.io.leftovers import clear_drafts, draft_path
from lsys.io.provenance import RECORD, FileDigest, RecordedRun, read_record, record_text
from lsys.io.set_aside import Obstacle, SetAside, shown_path


class _FileState(NamedTuple):
    """Enough of a file's status to tell whether it is still the file that was written."""

    inode: int
    size: int
    modified: int

    @classmethod
    def of(cls, path: Path) -> _FileState | None:
        try:
            status = path.lstat()
        except OSError:
            return None
        return cls(inode=status.st_ino, size=status.st_size, modified=status.st_mtime_ns)


class OutputFolder:
    """Paths here are real and absolute, and are inside the folder. `run` is the writer's entry, still without files.

    A writer without an entry records nothing, and so may replace nothing.
    """

    def __init__(self, path: Path, run: RecordedRun | None) -> None:
        self.path = path
        self.claim: locks.Claim | None = None
        self._run = run
        self._written: dict[Path, _FileState] = {}
        self._growing: set[Path] = set()  # those of the written files that are still being added to
        self._digests: dict[_FileState, FileDigest] = {}
        self._authors: dict[str, RecordedRun] | None = None  # of the files in the record, read when first needed
        self._cleared: set[Path] = set()
        self._set_aside = SetAside(path)

    def take_claim(self, *, shared: bool) -> None:
        if self.claim is None:
            self.claim = locks.claim_folder(self.path, shown=shown_path(self.path), shared=shared)
            clear_drafts(self.path, claimed=True)
            self._cleared = {self.path}
            self._authors = None

    def release_claim(self) -> None:
        if self.claim is not None:
            self.claim.release()
            self.claim = None

    def new_draft(self, target: Path) -> Path:
        # A subfolder may have a writer of its own, so the claim says nothing about the drafts there.
        is_claimed = self.claim is not None and target.parent == self.path
        if target.parent not in self._cleared:
            self._cleared.add(target.parent)
            clear_drafts(target.parent, claimed=is_claimed)
        return draft_path(target, claimed=is_claimed)

    # Writing.

    def publish(self, draft: Path, target: Path, *, growing: bool) -> None:
        """Give a draft its name. A `growing` file may be added to until `note_complete`."""
        with locks.changing(self.path):
            obstacle = self._obstacle_at(target, draft)
            if obstacle is not None:
                self._set_aside.keep(obstacle)
            draft.replace(target)
            self._note_written(target, growing=growing)

    def prepare_append(self, target: Path) -> None:
        """Get ready to add to a file. It counts as this writer's, and can be replaced, only if it had no content."""
        with locks.changing(self.path):
            is_own = self.is_own(target) or not os.path.lexists(target)
            if target.is_symlink() or (target.exists() and target.stat().st_nlink > 1):
                self._replace_link_by_copy(target)
            if is_own:
                target.touch()
                self._note_written(target, growing=True)

    def _replace_link_by_copy(self, target: Path) -> None:
        draft = self.new_draft(target)
        try:
            draft.touch()
            if target.exists():
                shutil.copyfile(target, draft)
            self._set_aside.keep(Obstacle(self._name_of(target), "it is a link; the model adds to a copy"))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    def _name_of(self, target: Path) -> str:
        return target.relative_to(self.path).as_posix()

    def note_complete(self, target: Path) -> None:
        if self.is_own(target):
            self._note_written(target, growing=False)

    def remove(self, target: Path) -> None:
        """Remove a result that no longer holds. Any other file of that name is set aside."""
        with locks.changing(self.path):
            obstacle = self._obstacle_at(target, draft=None)
            if obstacle is not None:
                self._set_aside.keep(obstacle)
            target.unlink(missing_ok=True)

    def _note_written(self, target: Path, *, growing: bool) -> None:
        state = _FileState.of(target)
        if state is not None:
            self._written[target] = state
        if growing:
            self._growing.add(target)
        else:
            self._growing.discard(target)

    def is_own(self, target: Path) -> bool:
        """Whether this writer wrote the file, and nobody has changed or replaced it since."""
        written = self._written.get(target)
        now = _FileState.of(target)
        if written is None or now is None:
            return False
        if target in self._growing:
            return now.inode == written.inode
        return now == written

    # Judging what is in the way.

    def _obstacle_at(self, target: Path, draft: Path | None) -> Obstacle | None:
        """What must be kept before the target is replaced by the draft, if anything."""
        if not os.path.lexists(target) or self.is_own(target):
            return None
        name = self._name_of(target)
        status = target.lstat()
        if stat.S_ISLNK(status.st_mode):
            return Obstacle(name, "it is a link")
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not an ordinary file"
            raise error(shown_path(target), f"cannot write this file: it is {kind}")

        author = self._author_of(name)
        if author is not None and not _has_content(target, author.files[name]):
            obstacle = Obstacle(name, "it has changed since lsys recorded it")
        elif author is None:
            obstacle = Obstacle(name, "lsys has no record of writing it")
        elif self._run is None or not author.is_same_model(self._run):
            is_namesake = self._run is not None and self._run.model == author.model
            whose = f"another version of {author.model}" if is_namesake else f"another model, {author.model}"
            return Obstacle(name, f"it is a result of {whose}", author)
        elif self._run.is_other_replicate(author):
            return Obstacle(name, "it is from a run with another seed or other macros", author)
        elif author.finished:
            return Obstacle(name, "the run that was to replace it did not finish", author, is_superseded=True)
        else:
            obstacle = Obstacle(name, "it is from a run that did not finish", author)
        if draft is not None and _is_same_content(target, draft):
            return None  # nothing is lost
        return obstacle

    def _author_of(self, name: str) -> RecordedRun | None:
        if self._authors is None:
            runs = read_record(self.path) or []
            self._authors = {file: run for run in runs for file in run.files}
        return self._authors.get(name)

    # The record.

    def save_record(self, *, finished: bool) -> None:
        """Enter this writer's files in the folder's record, and drop the files that are gone."""
        if self._run is None or not self._written:
            return
        files = {self._name_of(path): self._digest(path) for path in self._own_files()}
        with locks.changing(self.path):
            earlier = read_record(self.path)
            if earlier is None:
                self._set_aside.keep(Obstacle(RECORD, "this release of lsys cannot read it"))
            runs = [self._without(run, files) for run in earlier or [] if run.id != self._run.id]
            runs.append(self._run._replace(finished=finished, files=files))
            draft = self.new_draft(self.path / RECORD)
            try:
                draft.write_text(record_text(runs), encoding="ascii", newline="\n")
                draft.replace(self.path / RECORD)
            finally:
                draft.unlink(missing_ok=True)

    def _own_files(self) -> list[Path]:
        return [path for path in self._written if self.is_own(path)]

    def _digest(self, path: Path) -> FileDigest:
        state = _FileState.of(path)
        if state is None or path in self._growing or not state.inode:
            return FileDigest.of(path)
        if state not in self._digests:
            self._digests[state] = FileDigest.of(path)
        return self._digests[state]

    def _without(self, run: RecordedRun, replaced: dict[str, FileDigest]) -> RecordedRun:
        files = {}
        for name, digest in run.files.items():
            if name not in replaced and os.path.lexists(self.path / name):
                files[name] = digest
        return run._replace(files=files)

    def settle(self, *, finished: bool) -> None:
        """Save the record, settle what was set aside, and let other writers in."""
        try:
            self.save_record(finished=finished)
        finally:
            self._set_aside.settle(finished=finished)
            self.release_claim()


def _has_content(path: Path, digest: FileDigest) -> bool:
    try:
        return path.stat().st_size == digest.size and FileDigest.of(path) == digest
    except OSError:
        return False


def _is_same_content(path: Path, draft: Path) -> bool:
    return path.stat().st_size == draft.stat().st_size and _has_content(path, FileDigest.of(draft))
