"""Keeps the files that were in a writer's way, in a numbered folder under `set-aside`."""

from __future__ import annotations

import logging
import os
import shlex
import subprocess
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from lsys.errors import counted
from lsys.io.provenance import RECORD, RecordedRun, record_text

_MOST_NAMED = 10  # files, each in a message of its own
_CHECKPOINT_SUFFIX = ".lsys"

_log = logging.getLogger("lsys")


class Obstacle(NamedTuple):
    """A file that is in the way, and what is known of it."""

    name: str  # its path from the output folder
    reason: str  # why it is kept, as the end of a message
    run: RecordedRun | None = None  # that wrote it
    is_superseded: bool = False  # it is a finished result of the same model, and goes once the new run has finished


class _KeptFile(NamedTuple):
    obstacle: Obstacle
    subfolder: Path

    @property
    def path(self) -> Path:
        return self.subfolder / self.obstacle.name


def shown_path(path: Path) -> str:
    """A path for a message: from the current folder, if it is inside that."""
    with suppress(OSError, ValueError):
        return str(path.relative_to(os.path.realpath(os.getcwd())))
    return str(path)


def as_argument(path: Path | str) -> str:
    """A path for a command that the user may copy into a shell."""
    if os.name == "nt":
        return subprocess.list2cmdline([str(path)])
    return shlex.quote(str(path))


class SetAside:
    """What one writer has set aside in one output folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._subfolder: Path | None = None
        self._kept: list[_KeptFile] = []
        self._announced_count = 0

    def keep(self, obstacle: Obstacle) -> None:
        """Move a file out of the way. Raises OSError, and changes nothing, if that is not possible."""
        if self._subfolder is None or os.path.lexists(self._subfolder / obstacle.name):
            self._subfolder = self._new_subfolder()
        kept = _KeptFile(obstacle, self._subfolder)
        kept.path.parent.mkdir(parents=True, exist_ok=True)
        source = self._folder / obstacle.name
        if not (obstacle.is_superseded and _link(source, kept.path)):
            source.rename(kept.path)
        self._kept.append(kept)
        if not obstacle.is_superseded:
            self._announce(kept)

    def _new_subfolder(self) -> Path:
        parent = self._folder / "set-aside"
        while parent.is_symlink() or parent.is_file():  # the user has something else of this name
            parent = parent.with_name(f"{parent.name}_")
        parent.mkdir(exist_ok=True)
        numbers = [int(name) for name in os.listdir(parent) if name.isascii() and name.isdecimal()]
        for number in count(max(numbers, default=0) + 1):
            with suppress(FileExistsError):
                (parent / str(number)).mkdir()
                break
        return parent / str(number)

    def _announce(self, kept: _KeptFile) -> None:
        self._announced_count += 1
        if self._announced_count > _MOST_NAMED:
            return
        new_place = shown_path(kept.path)
        message = f"{shown_path(self._folder / kept.obstacle.name)} is now {new_place}, because {kept.obstacle.reason}"
        if kept.path.suffix == _CHECKPOINT_SUFFIX and not kept.path.is_symlink():
            message += f"; to resume from it: lsys run {as_argument(new_place)}"
        _log.warning("note: %s", message)

    def settle(self, *, finished: bool) -> None:
        """Call this when the writer is done. If it has finished, the results that it has superseded are deleted."""
        for kept in self._kept:
            if kept.obstacle.is_superseded and finished:
                self._delete(kept)
            elif kept.obstacle.is_superseded:
                self._announce(kept)
        if self._announced_count > _MOST_NAMED and self._subfolder is not None:
            others = counted(self._announced_count - _MOST_NAMED, "more file")
            _log.warning("note: and %s, in %s", others, shown_path(self._subfolder))
        self._write_records([kept for kept in self._kept if os.path.lexists(kept.path)])
        self._subfolder = None
        self._kept = []
        self._announced_count = 0

    def _delete(self, kept: _KeptFile) -> None:
        with suppress(OSError):
            kept.path.unlink()
            for parent in kept.path.parents:
                if parent == self._folder:
                    break
                parent.rmdir()  # fails for the first that is not empty

    def _write_records(self, files: list[_KeptFile]) -> None:
        """Results keep their provenance in their new folder."""
        for subfolder in {kept.subfolder for kept in files}:
            obstacles = [kept.obstacle for kept in files if kept.subfolder == subfolder]
            names = {obstacle.name for obstacle in obstacles}
            runs = {obstacle.run.id: obstacle.run for obstacle in obstacles if obstacle.run}
            moved = [_moved_run(run, names) for run in runs.values()]
            if moved:
                with suppress(OSError), (subfolder / RECORD).open("x", encoding="ascii") as file:
                    file.write(record_text(moved))


def _moved_run(run: RecordedRun, names: set[str]) -> RecordedRun:
    """A run's entry for a folder two levels further down, which has the files of these names."""
    path = run.path
    if path is not None and not os.path.isabs(path):
        path = f"../../{path}"
    return run._replace(path=path, files={name: digest for name, digest in run.files.items() if name in names})


def _link(source: Path, target: Path) -> bool:
    """Give a file a second name, so that the first is never missing while it is replaced. Not all systems can."""
    try:
        os.link(source, target)
    except OSError:
        return False
    return True
